"""The EMD on a circle (Brody, Liang and Sun): exact, by random cuts, and in one pass in small space."""

from emdlab.circle.cuts import CutProfile, cut_emd, cut_profile, random_cut_emd
from emdlab.circle.exact import circular_emd
from emdlab.circle.sketch import CircularSketch, LineSketch

__all__ = [
    "CircularSketch",
    "CutProfile",
    "LineSketch",
    "circular_emd",
    "cut_emd",
    "cut_profile",
    "random_cut_emd",
]
