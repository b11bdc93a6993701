"""The performance profiles of the experiment that sets every method of alignment against the others."""

from emdlab.report.comparisons import PROFILE_CAPTION, profile_figure
from emdlab.report.gallery import figure

figure("dx_methods_profile", experiments=["dx_methods"], caption=PROFILE_CAPTION)(profile_figure)
