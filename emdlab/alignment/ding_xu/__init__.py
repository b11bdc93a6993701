"""Ding and Xu's alignment algorithms. docs/papers/ding-xu.md maps them to the paper."""

from emdlab.alignment.ding_xu.bases import base_selection, optimum_guided_base
from emdlab.alignment.ding_xu.decomposition import ostd_motion, sod_motion
from emdlab.alignment.ding_xu.schemes import fptas, fptas_improved
from emdlab.alignment.ding_xu.upper_bound import sod

__all__ = [
    "base_selection",
    "fptas",
    "fptas_improved",
    "optimum_guided_base",
    "ostd_motion",
    "sod",
    "sod_motion",
]
