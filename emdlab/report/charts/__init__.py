"""Figures of any column against any other. The automatic figures and the chosen ones are both drawn here."""

from emdlab.report.charts.api import draw as draw
from emdlab.report.charts.api import plot as plot
