"""Adaptive refinement until a proved lower bound meets the cost of a plan."""
