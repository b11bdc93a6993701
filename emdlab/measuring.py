"""From a motion and a cost, given by name, to the one function of the library that computes it.

The command `match`, the collections and the brackets for clustered input all come through here.
"""

from __future__ import annotations

from typing import Any, cast

import emdlab
from emdlab.choices import Cost, Motion
from emdlab.errors import InputError
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.simplex_set import SimplexSet
from emdlab.limits import Budget
from emdlab.results import Transport
from emdlab.transport.pairing import PAIRING_COSTS, pairing_cost
from emdlab.transport.squared import check_w2

Shape = PointSet | SimplexSet
_W2_OPTIONS = ("by_label", "time_limit", "progress")


def measure(
    a: Shape, b: Shape, under: str = "none", *, cost: str = "emd", p: float = 2, **options: Any
) -> Transport:
    """The least `cost` between `a` and `b` under a motion of `b`, or with `under="none"` where they lie.

    `options` go to `align`, `emd` or `ptd`. Without a motion the costs that pair points are exact, and heed
    only `time_limit` and `progress`. A shape always has mass 1, so its "ptd" is its "emd".
    """
    if isinstance(a, SimplexSet) or isinstance(b, SimplexSet):
        if under != "none" or cost not in ("emd", "ptd"):
            raise InputError("shapes are compared by the EMD without a motion; take points from them instead")
        return emdlab.emd(a, b, p=p, **options)
    if under != "none":
        return emdlab.align(a, b, cast(Motion, under), cost=cast(Cost, cost), p=p, **options)
    if cost in PAIRING_COSTS:
        return pairing_cost(a, b, cost, p, Budget(options.get("time_limit"), options.get("progress")))
    if cost == "w2":
        check_w2(p, options.get("keep", 1.0))
        return emdlab.w2(a, b, **{name: options[name] for name in _W2_OPTIONS if name in options})
    return {"emd": emdlab.emd, "ptd": emdlab.ptd}[cost](a, b, p=p, **options)
