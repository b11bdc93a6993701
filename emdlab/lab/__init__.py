"""Sweeps: datasets, algorithms and problem kinds, the runner, the store and the verdicts."""

import sys

from emdlab.lab.config.warning import ConfigWarning
from emdlab.lab.model import Check, Instance, Optimum, Outcome, Score, Skip
from emdlab.lab.moved import Forwarder

sys.meta_path.append(Forwarder())

__all__ = ["Check", "ConfigWarning", "Instance", "Optimum", "Outcome", "Score", "Skip"]
