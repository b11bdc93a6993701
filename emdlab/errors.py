"""The errors for bad input and for a false bound, and the checks that every entry point shares."""

import contextlib
import difflib
import math
import numbers
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy."""


class BoundError(RuntimeError):
    """A lower bound came out above the cost of a real answer. That is a bug in emdlab, never in the input."""


def checked_lower(lower: float, value: float, tolerance: float) -> float:
    """`lower`, brought into [0, value]. It may pass `value` by `tolerance`, the rounding, at most."""
    if not lower <= value + tolerance:
        raise BoundError(
            f"the lower bound {lower:.17g} is above {value:.17g}, the cost of a real answer; "
            "this is a bug in emdlab, so please report it with the input"
        )
    return float(min(max(lower, 0.0), value))


def suggestion(word: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest right one, or else all of them."""
    names = list(known)
    nearest = difflib.get_close_matches(str(word), names, n=1)
    return f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(names)}"


def check_choice(name: str, value: object, known: Iterable[str]) -> str:
    """Return `value` if it is one of the `known` names."""
    names = list(known)
    if not isinstance(value, str) or value not in names:
        raise InputError(f"unknown {name} {value!r}; {suggestion(value, names)}")
    return value


def check_positive(name: str, value: object, *, at_most: float = math.inf) -> float:
    """Return `value` as a float if it is a finite number in (0, at_most]."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        with contextlib.suppress(OverflowError):
            if 0 < float(value) <= at_most and math.isfinite(value):
                return float(value)
    wanted = "a positive, finite number" if at_most == math.inf else f"a number in (0, {at_most:g}]"
    raise InputError(f"{name} must be {wanted}, not {value!r}")
