"""The well-known axes: which values they allow, and what else people call them."""

import contextlib
import difflib
import math
import numbers
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from emdlab.choices import COSTS, MOTIONS
from emdlab.errors import InputError, check_choice, check_positive, suggestion
from emdlab.geometry.norms import check_norm
from emdlab.lab.config.interpolation import Tied

Axes = dict[str, list[Any]]

_ALSO_CALLED = {
    **dict.fromkeys(("eps", "accuracy"), "epsilon"),
    **dict.fromkeys(("d", "dimension"), "dim"),
    **dict.fromkeys(("p", "metric"), "norm"),
    **dict.fromkeys(("jobs", "workers", "num_workers"), "n_jobs"),
    **dict.fromkeys(("output", "output_dir", "out_dir", "dir"), "out"),
    "timeout": "time_limit",
}


def nearest_key(key: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown key. Only who writes `opt` is led to loosen the optimum."""
    names = [name for name in known if not name.startswith("opt_") or str(key).startswith("opt")]
    return suggestion(_ALSO_CALLED[str(key)] if _ALSO_CALLED.get(str(key)) in names else key, names)


def is_misspelt(key: object, known: Iterable[str]) -> bool:
    """Whether a key that nothing takes is another word for a known one, or a slip away from it."""
    names = list(known)
    return _ALSO_CALLED.get(str(key)) in names or bool(difflib.get_close_matches(str(key), names, 1, 0.8))


def _whole(name: str, least: int, value: Any) -> int:
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and least <= float(value) < 2**63:
        whole = math.floor(value)
        if whole == value:
            return int(whole)
    raise InputError(f"{name} must be a whole number of {least} or more, not {value!r}")


def _norm(value: Any) -> float:
    try:
        return check_norm(value)
    except InputError:
        raise InputError(f"norm must be a number from 1 to inf, not {value!r}") from None


def check_flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return value


def _scale_range(value: Any) -> list[float]:
    if not isinstance(value, list) or len(value) != 2:
        raise InputError(f"scale_range must be a pair such as [0.5,2], not {value!r}")
    low, high = (check_positive("each end of scale_range", end) for end in value)
    if low > high:
        raise InputError(f"scale_range must have its low end first, not {value!r}")
    return [low, high]


STANDARD: dict[str, Callable[[Any], Any]] = {
    "n": partial(_whole, "n", 1),
    "dim": partial(_whole, "dim", 1),
    "seed": partial(_whole, "seed", 0),
    "epsilon": partial(check_positive, "epsilon"),
    "norm": _norm,
    "under": partial(check_choice, "under", known=("none", *MOTIONS)),
    "cost": partial(check_choice, "cost", known=COSTS),
    "reflections": partial(check_flag, "reflections"),
    "scale_range": _scale_range,
}
"""The axes that any sweep may name, each with the check that also gives a value its one spelling."""

RESTRICTIONS: dict[str, Callable[[Any], Any]] = {
    "keep": partial(check_positive, "keep", at_most=1.0),
    "by_label": partial(check_flag, "by_label"),
}
"""The axes that restrict a transport plan. A user's function may mean something else by these names, so
their values are checked only where it is known who takes them."""


def as_number(name: str, value: Any) -> Any:
    """An interpolation such as `${oc.env:SLURM_ARRAY_TASK_ID}` gives text where a number is meant."""
    if isinstance(value, str) and name in ("n", "m", "dim", "seed", "epsilon", "n_jobs", "time_limit"):
        for kind in (int, float):
            with contextlib.suppress(ValueError):
                return kind(value)
    return value


def checked(name: str, values: list[Any]) -> list[Any]:
    """The values of an axis, checked and without repeats."""
    if not values:
        raise InputError(f"the axis {name} has no values; give it at least one")
    if name == "scale_range" and all(type(value) in (int, float) for value in values):
        values = [values]  # One pair, not a sweep over its ends.
    if name in STANDARD and "???" in values:
        raise InputError(f"{name} is left open with ???; add {name}=VALUE")
    if name in STANDARD:
        if name != "scale_range" and any(isinstance(value, list) for value in values):
            items = next(",".join(map(str, value)) for value in values if isinstance(value, list))
            raise InputError(f"[{items}] is one value, a list; to sweep, write {name}={items}")
        values = [v if v is None or isinstance(v, Tied) else STANDARD[name](v) for v in values]
    return list({repr(value): value for value in values}.values())
