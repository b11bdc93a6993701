"""Alignment by reference points (Klein and Veltkamp)."""

from emdlab.alignment.klein_veltkamp.methods import reference_point, reference_point_optimal

__all__ = ["reference_point", "reference_point_optimal"]
