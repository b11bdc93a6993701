"""The methods of `emdlab.align` as algorithms of a sweep."""

from collections.abc import Sequence
from typing import Any

import emdlab
from emdlab.geometry.point_set import PointSet
from emdlab.results import Alignment


def align(
    a: PointSet,
    b: PointSet,
    method: str,
    under: str = "rigid",
    cost: str = "emd",
    norm: float = 2.0,
    reflections: bool = False,
    scale_range: Sequence[float] | None = None,
    **options: Any,
) -> Alignment:
    """`options` go to the method as they are, but for the axis `epsilon`, which it calls `eps`."""
    if "epsilon" in options:
        options["eps"] = options.pop("epsilon")
    scales = None if scale_range is None or under != "similarity" else (scale_range[0], scale_range[1])
    return emdlab.align(
        a, b, under, method=method, cost=cost, p=norm, reflections=reflections, scale_range=scales, **options
    )
