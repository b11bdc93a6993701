"""From a motion and a cost, given by name, to the one function of the library that computes it.

The command `match`, the collections and the brackets for clustered input all come through here.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, cast

import emdlab
from emdlab.choices import COSTS, MOTIONS, Cost, Motion
from emdlab.errors import InputError, Keyword, check_choice, check_positive
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.simplex_set import SimplexSet
from emdlab.geometry.transform import Similarity
from emdlab.limits import Budget
from emdlab.results import Transport
from emdlab.transport.cost_options import check_cost_options
from emdlab.transport.pairing import PAIRING_COSTS, pairing_cost
from emdlab.transport.restricted import checked_restrictions

Shape = PointSet | SimplexSet
_W2_OPTIONS = ("by_label", "time_limit", "progress")


def check_support(under: str, cost: str, p: float, options: Mapping[str, Any]) -> None:
    """Refuse a motion, a cost and options that do not go together, whatever the sets."""
    check_choice("motion (under)", under, ("none", *MOTIONS))
    check_choice("cost", cost, COSTS)
    keep, by_label = checked_restrictions(options.get("keep", 1.0), options.get("by_label", False))
    check_cost_options(cost, p, keep, by_label)
    for name in ("reflections", "scale_range", "start") if under == "none" else ():
        if name in options:
            rigid, similarity = Keyword("under", "rigid"), Keyword("under", "similarity")
            raise InputError(Keyword(name), " needs a motion", remedy=("add ", rigid, " or ", similarity))


def motion_from(fields: object) -> Similarity:
    """The motion that a JSON or YAML mapping describes. Its scale may be left out."""
    if not (isinstance(fields, Mapping) and {"rotation", "translation"} <= fields.keys()):
        raise InputError(
            "a motion is a mapping with a rotation (a matrix), a translation and perhaps a scale"
        )
    scale = fields.get("scale", 1.0)
    return Similarity(
        fields["rotation"], 0.0 if scale == 0 else check_positive("the scale", scale), fields["translation"]
    )


def measure(
    a: Shape, b: Shape, under: str = "none", *, cost: str = "emd", p: float = 2, **options: Any
) -> Transport:
    """The least `cost` between `a` and `b` under a motion of `b`, or with `under="none"` where they lie.

    `options` go to `align`, `emd`, `ptd` or `w2`. Without a motion, W2 and the costs that pair points are
    exact, so they ignore `method` and `eps`. A shape always has mass 1, so its "ptd" is its "emd".
    """
    check_support(under, cost, p, options)
    if isinstance(a, SimplexSet) or isinstance(b, SimplexSet):
        if under != "none" or cost not in ("emd", "ptd"):
            raise InputError("shapes are compared by the EMD without a motion; take points from them instead")
        return emdlab.emd(a, b, p=p, **options)
    if under != "none":
        return emdlab.align(a, b, cast(Motion, under), cost=cast(Cost, cost), p=p, **options)
    if cost in PAIRING_COSTS:
        return pairing_cost(a, b, cost, p, Budget(options.get("time_limit"), options.get("progress")))
    if cost == "w2":
        return emdlab.w2(a, b, **{name: options[name] for name in _W2_OPTIONS if name in options})
    return {"emd": emdlab.emd, "ptd": emdlab.ptd}[cost](a, b, p=p, **options)
