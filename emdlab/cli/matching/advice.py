"""Advice in the command line's own words: flags where the library names its keywords."""

import re
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from emdlab.errors import InputError
from emdlab.geometry.point_set import PointSet, equal_totals

_FLAGS = ("under", "cost", "method", "eps", "period", "time_limit", "max_points", "scale_range", "n_jobs")
_KEYWORD = re.compile(r"(?<![\w'/.=-])([a-z][a-z_]*)=('\w+'|\(low, high\)|[\w.+-]*\w(?:,\d{3})*)")
_NAMES = "time_limit|scale_range|n_jobs|grid_scale|max_[a-z]+"
_BARE = re.compile(rf"(?<![\w'/.-])(?<!--option )({_NAMES})(?![\w'=])")
_NO_SETTINGS = ("n", "m", "d", "k")


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}" if name in _FLAGS else "-p" if name == "p" else f"--option {name}"


def _setting(found: re.Match[str]) -> str:
    name, value = found[1], found[2].strip("'").replace("(low, high)", "LOW HIGH")
    if name in _NO_SETTINGS:
        return found[0]
    if name == "reflections":
        return "--reflections" if value == "True" else "no --reflections"
    return f"{_flag(name)}{'=' if _flag(name).startswith('--option') else ' '}{value.replace(',', '')}"


def with_flags(message: str) -> str:
    """`use cost='ptd' or raise max_cells` as `use --cost ptd or raise --option max_cells=N`."""
    message = _KEYWORD.sub(_setting, message.replace("a SimplexSet", "lines, a surface or a solid"))
    message = _BARE.sub(lambda found: _flag(found[1]) + "=N" * (found[1] not in _FLAGS), message)
    return re.sub(r"(--(?:method|cost) \w+ or )'(\w+)'", r"\1\2", message)


@contextmanager
def in_flags(about_totals: str = "") -> Iterator[None]:
    """Reword the library's errors. Those about unequal masses also get `about_totals`."""
    try:
        yield
    except InputError as error:
        message = with_flags(str(error))
        if about_totals and re.search(r"partial match|totals?\b", message):
            message = f"{about_totals}. Otherwise, {message}"
        raise InputError(message) from None


def about_totals(a: object, b: object, arguments: Namespace) -> tuple[str, bool]:
    """What to say if the match is partial, and whether the totals differ only by their typed digits."""
    if not (isinstance(a, PointSet) and isinstance(b, PointSet)) or equal_totals(a, b):
        return "", False
    if arguments.cost != "emd" or arguments.period is not None:
        return "", False
    typed = abs(a.total - b.total) <= min(_typed_rounding(a) + _typed_rounding(b), 0.1 * a.total)
    cause = ", perhaps only for the digits that were typed" * typed
    return (
        f"A weighs {a.total:.12g} and B {b.total:.12g}{cause}, so only the lighter is matched in full; "
        "--normalize matches all of both"
    ), typed


def _typed_rounding(side: PointSet) -> float:
    """How far the total may be off if each weight was cut at its last decimal. Counts are exact."""
    weights = side.weights
    if (weights == 1 / len(side)).all():
        return 0.0
    for decimals in range(13):
        if np.allclose(weights.round(decimals), weights, rtol=1e-14, atol=0):
            return len(side) * 10.0**-decimals if decimals or side.total in (98, 99, 101, 102) else 0.0
    return 1e-5 * side.total  # Six digits each, as %g writes them.
