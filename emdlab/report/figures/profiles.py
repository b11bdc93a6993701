"""Performance profiles for the shipped experiments that set methods against each other."""

from emdlab.report.comparisons import PROFILE_CAPTION, profile_figure
from emdlab.report.gallery import figure

for _experiment in ("distance", "dx_methods"):
    figure(f"{_experiment}_profile", experiments=[_experiment], caption=PROFILE_CAPTION)(profile_figure)
