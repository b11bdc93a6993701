"""Proofs of a bracket that can be checked without trusting emdlab. A referee needs only `checker.py`."""
