"""The methods of `emdlab.align` as algorithms of a sweep."""

from collections.abc import Mapping
from typing import Any

import emdlab
from emdlab.choices import AlignMethod
from emdlab.geometry.point_set import PointSet
from emdlab.lab.model import Instance, Skip
from emdlab.lab.problems.alignment_axes import AlignmentAxes, spread_axes
from emdlab.lab.problems.restricted_costs import is_plain, require_supported
from emdlab.measuring import motion_from
from emdlab.results import Alignment


@spread_axes
def align(a: PointSet, b: PointSet, method: AlignMethod, axes: AlignmentAxes, **options: Any) -> Alignment:
    """`options` go to the method as they are, but for the axis `epsilon`, which it calls `eps`.

    A `start` may be a mapping of its rotation, scale and translation, as a YAML file writes it.
    """
    require_supported(a, b, axes)
    if method not in ("certified", "flow_transformation") and (
        axes.under == "rotation" or not is_plain(axes)
    ):
        raise Skip(f"{method} supports none of keep, by_label, cost=w2 and under=rotation")
    if "epsilon" in options:
        options["eps"] = options.pop("epsilon")
    if isinstance(options.get("start"), Mapping):
        options["start"] = motion_from(options["start"])
    return emdlab.align(a, b, method=method, **axes.keywords, **options)


@spread_axes
def from_planted_motion(a: PointSet, b: PointSet, instance: Instance, axes: AlignmentAxes) -> Alignment:
    """Local search from the motion that the dataset planted: what a perfect first guess would lead to."""
    if instance.motion is None:
        raise Skip("the dataset plants no motion")
    return align(a, b, "flow_transformation", *axes, start=instance.motion)
