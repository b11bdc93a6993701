"""What a user may say about figures, checked before any work. `emdlab.report` draws them."""

import contextlib
import dataclasses
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self

from emdlab.errors import InputError, check_choice, check_positive, suggestion
from emdlab.lab.config.axes import check_flag

_LARGEST = 50.0
"""Inches."""
_OPERATOR = "==|!=|<=|>=|=|<|>"
_IGNORED_SETTINGS = ("text.usetex", "text.latex", "pgf.", "path.effects", "backend", "savefig.bbox")
"""These would run a program, read the users' names as LaTeX, or change the figure's width."""


BANDS = ("range", "quartiles", "ci", "none")
Limits = tuple[float | None, float | None]
"""The ends of an axis. The data decide one that is None."""


class Condition(NamedTuple):
    column: str
    operator: str
    values: tuple[str, ...]


@dataclass(frozen=True)
class Chart:
    """The keys of `emdlab.plot`, of `emdlab plot` and of an entry under `figures:`."""

    x: str = "n"
    y: str = "ratio"
    hue: str | None = "algorithm"
    row: str | None = None
    col: str | None = None
    filter: tuple[Condition, ...] = ()
    pool: tuple[str, ...] = ()
    logx: bool | None = None
    logy: bool | None = None
    width: float | None = None
    height: float | None = None
    style: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    title: str | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    caption: str | None = None
    mathtext: bool = False
    band: str = "range"
    bounds: bool = True
    fit: bool = False
    slope: tuple[float, ...] = ()
    order: tuple[str, ...] = ()
    xlim: Limits = (None, None)
    ylim: Limits = (None, None)

    @classmethod
    def of(cls, keys: Mapping[str, Any], folders: Sequence[Path] | None = None) -> Self:
        """A style file is looked for in `folders`. Without them, as for a store, nothing is read or run."""
        known = [field.name for field in dataclasses.fields(cls)]
        given = {check_choice("key", key, known): value for key, value in keys.items()}
        for key, value in given.items():
            if key == "filter":
                given[key] = tuple(conditions(value))
            elif key == "pool":
                given[key] = tuple(_column(key, name) for name in _listed(value))
            elif key == "style":
                given[key] = _style(value, folders)
            elif key == "order":
                given[key] = listed_names(value)
            elif key == "slope":
                given[key] = tuple(_number(key, slope) for slope in _listed(value))
            elif key in ("xlim", "ylim"):
                given[key] = _limits(key, value)
            elif key == "band":
                given[key] = check_choice(key, value or "none", BANDS)
            elif value is None and key not in ("x", "y"):
                continue
            elif key in ("x", "y", "hue", "row", "col"):
                given[key] = _column(key, value)
            elif key in ("logx", "logy", "mathtext", "bounds", "fit"):
                check_flag(key, value)
            elif key in ("width", "height"):
                given[key] = check_positive(f"{key}, in inches,", value, at_most=_LARGEST)
                if value < 1:
                    raise InputError(f"{key} is in inches and must be at least 1, not {value!r}")
            else:
                given[key] = _text(key, value, is_math=key != "caption" and keys.get("mathtext") is True)
        return cls(**given)


def named_entries(written: Any, where: str, kind: str, example: str) -> dict[str, dict[str, Any]]:
    """An experiment's figures or tables by name, from a mapping or from a list of entries with a `name`."""
    if isinstance(written, list) and all(isinstance(keys, dict) for keys in written):
        names = [str(keys.get("name", f"{kind}_{at}")) for at, keys in enumerate(written, 1)]
        if len(set(names)) < len(names):
            raise InputError(f"{where}: two {kind}s have one name; rename one")
        written = {
            name: {key: keys[key] for key in keys if key != "name"}
            for name, keys in zip(names, written, strict=True)
        }
    written = {} if written is None else written
    if not isinstance(written, dict) or not all(isinstance(keys, dict) for keys in written.values()):
        raise InputError(f"{where}: write `{kind}s: {{NAME: {example}}}`, not {written!r}")
    return {str(name): keys for name, keys in written.items()}


def checked_figures(written: Any, where: str, folders: Sequence[Path] = ()) -> dict[str, dict[str, Any]]:
    """An experiment's `figures:` by name, as plain data that needs no other file."""
    figures = {}
    for name, keys in named_entries(written, where, "figure", "{x: n, y: ratio}").items():
        try:
            figures[name] = {**keys, "style": Chart.of(keys, [*folders, Path()]).style}
        except InputError as error:
            raise InputError(f"{where}, figure {name}: {error}") from None
    return figures


def checked_look(name: str, file: Mapping[str, Any], where: str) -> dict[str, Any]:
    """How an algorithm's file wants it drawn."""
    color, is_math = file.get("color"), check_flag(f"{where}: mathtext", file.get("mathtext", False))
    if color is not None and type(color) is not int and not _is_color(color):
        raise InputError(
            f'{where}: color must be 0 to 11, a name such as teal, or "#ff0000" in quotes, not {color!r}'
        )
    label = _text(f"{where}: label", file.get("label", name), is_math=is_math)
    return {"label": label, "color": color, "mathtext": is_math}


def _is_color(value: Any) -> bool:
    if not isinstance(value, str):
        return False
    from matplotlib.colors import is_color_like

    return bool(is_color_like(value))


def _listed(value: Any) -> list[Any]:
    if isinstance(value, Iterable) and not isinstance(value, str | Mapping):
        return list(value)
    return [] if value is None else [value]


def _column(key: str, value: Any) -> str:
    if not isinstance(value, str) or not value:
        raise InputError(f"{key} must name a column of runs.csv, not {value!r}")
    return value


def listed_names(written: Any) -> tuple[str, ...]:
    """Names or values as runs.csv spells them, from a list or from one text with commas."""
    parts = [part.strip() for part in written.split(",")] if isinstance(written, str) else _listed(written)
    spell: dict[type, Any] = {bool: lambda flag: str(flag).lower(), float: "{:.10g}".format}
    return tuple(dict.fromkeys(spell.get(type(part), str)(part) for part in parts))


def _number(key: str, value: Any) -> float:
    with contextlib.suppress(TypeError, ValueError):
        if math.isfinite(float(value)) and not isinstance(value, bool):
            return float(value)
    raise InputError(f"{key} takes finite numbers, not {value!r}")


def _limits(key: str, written: Any) -> Limits:
    ends = written.split(",") if isinstance(written, str) else _listed(written) or [None, None]
    if len(ends) == 2:
        low, high = (None if end in (None, "") else _number(key, end) for end in ends)
        if low is None or high is None or low < high:
            return low, high
    raise InputError(f"{key} must be a low and a higher end, such as 1,2.5, not {written!r}")


def _text(key: str, value: Any, *, is_math: bool) -> str:
    if is_math:
        from matplotlib.mathtext import MathTextParser

        try:
            MathTextParser("path").parse(str(value))
        except ValueError as error:
            raise InputError(f"{key} {value!r} is no mathtext: {str(error).splitlines()[-1]}") from None
    return str(value)


def conditions(written: Any) -> Iterable[Condition]:
    """A filter's tests, from texts such as "dim=2,3" and "n>=8", or from a mapping. Nothing is evaluated."""
    for part in _listed(written):
        if not isinstance(part, Mapping):
            yield from map(_condition, str(part).split(" and "))
            continue
        for column, value in part.items():
            if isinstance(value, str) and re.match(_OPERATOR, value):
                yield _condition(f"{column}{value}")
            else:
                yield Condition(str(column), "=", tuple(map(str, _listed(value))))


def _condition(text: str) -> Condition:
    found = re.fullmatch(rf"\s*(\w+)\s*({_OPERATOR})([^<>=]+)", text)
    if not found:
        raise InputError(f"cannot read the filter {text!r}; write it like dim=2,3 or n>=8 or cost!=ptd")
    column, operator = found[1], found[2].replace("==", "=")
    values = tuple(value.strip(" '\"") for value in found[3].strip(" []").split(","))
    if operator not in ("=", "!="):
        try:
            (_,) = map(float, values)
        except ValueError:
            raise InputError(f"the filter {text!r} needs one number after {operator}") from None
    return Condition(column, operator, values)


def _style(written: Any, folders: Sequence[Path] | None) -> dict[str, Any]:
    """Matplotlib's settings as plain data, from names of styles, files and mappings. The later win."""
    settings: dict[str, Any] = {}
    for part in _listed(written):
        given = part if isinstance(part, Mapping) else _named_style(str(part), folders)
        for key in given:
            if not str(key).startswith(_IGNORED_SETTINGS):
                settings[key] = _setting(key, given[key], trusted=folders is not None)
    return settings


def _named_style(name: str, folders: Sequence[Path] | None) -> Mapping[Any, Any]:
    import matplotlib.style

    library: dict[str, Any] = {"default": {}, **matplotlib.style.library}
    if name in library:
        return dict(library[name])
    for file in (folder / Path(name).expanduser() for folder in folders or ()):
        if file.is_file():
            try:
                return matplotlib.rc_params_from_file(file, fail_on_error=True, use_default_template=False)
            except ValueError as error:
                raise InputError(f"cannot read the style {file}: {error}") from None
    names = sorted(known for known in library if not known.startswith("_"))
    raise InputError(f"the style {name!r} is neither a file nor matplotlib's; {suggestion(name, names)}")


def _setting(key: str, value: Any, *, trusted: bool) -> Any:
    """Of the property cycle only the colours are kept, as a list: matplotlib evaluates a cycle's text."""
    from matplotlib import RcParams, colors

    validate = RcParams.validate[check_choice("matplotlib setting", key, RcParams.validate)]
    try:
        if key != "axes.prop_cycle":
            validate(value)
            return value
        if not isinstance(value, list) and (trusted or not isinstance(value, str)):
            value = validate(value).by_key().get("color")
        return [colors.to_hex(color) for color in value or ["black"]]
    except (ValueError, TypeError) as error:
        raise InputError(f"bad value for the matplotlib setting {key}: {error}") from None
