"""The values of an axis as they are written: in Hydra's grammar, in YAML, or as Python objects."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping
from pathlib import PurePath
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, Override, QuotedString, RangeSweep
from hydra.errors import HydraException

from emdlab.errors import InputError
from emdlab.lab.config.interpolation import Tied
from emdlab.lab.config.warning import warn
from emdlab.lab.config.yaml_checks import DEEPEST

MOST_VALUES = 1_000_000
"""The most values of one axis, and the most runs of one sweep."""


SWEEP = re.compile(r"(range|choice|glob|interval|sort|shuffle|tag|int|float)\(.*\)")
"""A function of Hydra's grammar, which a YAML file may use for an axis too."""


def parse_override(text: str) -> Override:
    try:
        return OverridesParser.create().parse_override(text)
    except RecursionError:
        raise _too_deep(text.partition("=")[0]) from None
    except (HydraException, ArithmeticError, ValueError) as error:
        cause = str(error).splitlines()[0] if "=" in text else "it has no '='"
        raise InputError(
            f"cannot read {text!r} ({cause}); write key=value or key=first,second, "
            "and put a value with spaces or brackets in quotes: key=\"'a (1).csv'\""
        ) from None


def _too_deep(name: str) -> InputError:
    return InputError(f"{name} has more than {DEEPEST} brackets inside one another; flatten them")


def _too_many(name: str) -> InputError:
    return InputError(f"{name} has more than {MOST_VALUES:,} values; split the sweep")


def _check_range(sweep: RangeSweep, written: str) -> None:
    """Hydra would list a whole range in order to shuffle it, and one without a step for ever."""
    start, stop, step = sweep.start or 0, sweep.stop or 0, sweep.step
    if step == 0 or any(math.isnan(end) for end in (start, stop, step) if type(end) is float):
        raise InputError(f"{written} never ends; write range(start, stop, step) with a step other than 0")
    span = (stop - start) * (1 if step > 0 else -1)
    if not span <= MOST_VALUES * abs(step) or abs(span) == math.inf:
        raise _too_many(written)


def override_values(override: Override) -> list[Any]:
    """The values that an override sweeps over: one, if it is no sweep."""
    if override.is_delete():
        return [None]
    if isinstance(override.value(), Glob):
        return [override.value()]
    if not override.is_sweep_override():
        return [plain(override.value())]
    if not override.is_discrete_sweep():
        raise InputError(f"{override.input_line} has no end of values; list them, or use range(a, b, step)")
    if isinstance(sweep := override.value(), RangeSweep):
        _check_range(sweep, str(override.input_line))
    values = []
    for value in override.sweep_iterator():
        # A range of floats accumulates rounding: 0.1 + 0.2 must be the 0.3 that a later sweep names.
        rounded = isinstance(value, float) and override.is_range_sweep()
        values.append(float(f"{value:.12g}") if rounded else plain(value))
        if len(values) > MOST_VALUES:  # A step may be lost in the rounding of its start.
            raise _too_many(str(override.input_line))
    return values


def written_values(name: str, written: Any) -> list[Any]:
    """The values of an axis as a YAML file or a keyword argument gives it."""
    if isinstance(written, str) and SWEEP.fullmatch(written):
        try:
            return override_values(parse_override(f"{name}={written}"))
        except InputError as error:
            if written.startswith(("range(", "choice(")):
                raise
            return [as_text(name, written, error)]
    if isinstance(written, Iterable) and not isinstance(written, str | Mapping):
        values = list(itertools.islice(written, MOST_VALUES + 1))
        if len(values) > MOST_VALUES:
            raise _too_many(name)
        return [plain(value) for value in values]
    return [plain(written)]


def as_text(name: str, written: str, error: InputError) -> str:
    """A value that only looks like a sweep, such as `interval(0,1)`, may be a text that a function reads."""
    warn(f"{name} gets the text {written!r}, which is no sweep: {error}")
    return written


def plain(value: Any, depth: int = 0) -> Any:
    """`value` in the types that JSON has."""
    if depth > DEEPEST:
        raise _too_deep("a value")
    if isinstance(value, QuotedString):
        return value.text
    if value is None or type(value) in (bool, int, float, str, Tied):
        return value
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, PurePath):
        return str(value)
    if isinstance(value, Mapping):
        return {str(key): plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, depth + 1) for item in value]
    raise InputError(f"an axis takes numbers, text, lists and mappings, not {value!r}")
