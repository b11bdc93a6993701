"""Advice in the command line's own words: flags where the library names its keywords."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from emdlab.errors import (
    A_SIMPLEX_SET,
    FEWER_POINTS,
    GIVE_LABELS,
    InputError,
    Keyword,
    PartialMatchError,
    Phrase,
)
from emdlab.geometry.point_set import PointSet, equal_totals

_FLAGS = {
    *("under", "cost", "method", "eps", "p", "period", "keep", "reflections", "by_label"),
    *("time_limit", "max_points", "scale_range", "n_jobs", "start"),
}
"""The keywords with a flag of their own. Any other is given through `--option`."""
_PHRASES = {
    A_SIMPLEX_SET: "lines, a surface or a solid",
    GIVE_LABELS: "name the column that holds them with --labels",
    FEWER_POINTS: "use fewer points (emdlab match has --max-points)",
}


def as_flag(part: Keyword | Phrase) -> str:
    """`cost='ptd'` as `--cost ptd`, and `max_cells` as `--option max_cells=N`."""
    if isinstance(part, Phrase):
        return _PHRASES.get(part, part.words)
    name, value = part.name, part.value
    flag = "-p" if name == "p" else f"--{name.replace('_', '-')}"
    if isinstance(value, bool):
        return flag if value else f"no {flag}"
    if isinstance(value, tuple):
        value = " ".join(value).upper()
    elif isinstance(value, float):
        value = f"{value:g}"
    if name not in _FLAGS:
        return f"--option {name}={'N' if value is None else value}"
    return flag if value is None else f"{flag} {value}"


@contextmanager
def in_flags(about_totals: str = "") -> Iterator[None]:
    """Spell the library's errors with flags. Those that come of unequal masses also get `about_totals`."""
    try:
        yield
    except InputError as error:
        preface = (
            f"{about_totals}. Otherwise, " if about_totals and isinstance(error, PartialMatchError) else ""
        )
        raise InputError(preface + error.message(as_flag)) from None


def about_totals(a: object, b: object, arguments: Namespace) -> tuple[str, bool]:
    """What to say if the match is partial, and whether the totals differ only by their typed digits."""
    if not (isinstance(a, PointSet) and isinstance(b, PointSet)) or equal_totals(a, b):
        return "", False
    if arguments.cost != "emd" or arguments.period is not None:
        return "", False
    typed = abs(a.total - b.total) <= min(_typed_rounding(a) + _typed_rounding(b), 0.1 * a.total)
    cause = ", perhaps only for the digits that were typed" * typed
    effect = "only the lighter is matched in full; --normalize matches all of both"
    if (arguments.keep or 1) < 1:
        effect = "--keep is a share of the lighter; --normalize gives both the same weight"
    return (f"A weighs {a.total:.12g} and B {b.total:.12g}{cause}, so {effect}"), typed


def _typed_rounding(side: PointSet) -> float:
    """How far the total may be off if each weight was cut at its last decimal. Counts are exact."""
    weights = side.weights
    if (weights == 1 / len(side)).all():
        return 0.0
    for decimals in range(13):
        if np.allclose(weights.round(decimals), weights, rtol=1e-14, atol=0):
            return len(side) * 10.0**-decimals if decimals or side.total in (98, 99, 101, 102) else 0.0
    return 1e-5 * side.total  # Six digits each, as %g writes them.
