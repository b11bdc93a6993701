"""The methods of `emdlab.align` as algorithms of a sweep."""

from typing import Any

import emdlab
from emdlab.choices import AlignMethod
from emdlab.geometry.point_set import PointSet
from emdlab.lab.problems.alignment_axes import AlignmentAxes, spread_axes
from emdlab.results import Alignment


@spread_axes
def align(a: PointSet, b: PointSet, method: AlignMethod, axes: AlignmentAxes, **options: Any) -> Alignment:
    """`options` go to the method as they are, but for the axis `epsilon`, which it calls `eps`."""
    if "epsilon" in options:
        options["eps"] = options.pop("epsilon")
    return emdlab.align(a, b, method=method, **axes.keywords, **options)
