"""Sweeps: datasets, algorithms and problem kinds, the runner, the store and the verdicts."""

from emdlab.lab.model import Check, Instance, Optimum, Outcome, Score, Skip

__all__ = ["Check", "Instance", "Optimum", "Outcome", "Score", "Skip"]
