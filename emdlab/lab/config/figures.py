"""What a user may say about figures, checked before any work. `emdlab.report` draws them."""

import dataclasses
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

    @classmethod
    def of(cls, keys: Mapping[str, Any], folders: Sequence[Path] | None = None) -> Self:
        """A style file is looked for in `folders`. Without them, as for a store, nothing is read or run."""
        known = [field.name for field in dataclasses.fields(cls)]
        given = {check_choice("key", key, known): value for key, value in keys.items()}
        for key, value in given.items():
            if key == "filter":
                given[key] = tuple(_conditions(value))
            elif key == "pool":
                given[key] = tuple(_column(key, name) for name in _listed(value))
            elif key == "style":
                given[key] = _style(value, folders)
            elif value is None and key not in ("x", "y"):
                continue
            elif key in ("x", "y", "hue", "row", "col"):
                given[key] = _column(key, value)
            elif key in ("logx", "logy", "mathtext"):
                check_flag(key, value)
            elif key in ("width", "height"):
                given[key] = check_positive(f"{key}, in inches,", value, at_most=_LARGEST)
                if value < 1:
                    raise InputError(f"{key} is in inches and must be at least 1, not {value!r}")
            else:
                given[key] = _text(key, value, math=key != "caption" and keys.get("mathtext") is True)
        return cls(**given)


def checked_figures(written: Any, where: str, folders: Sequence[Path] = ()) -> dict[str, dict[str, Any]]:
    """An experiment's `figures:` by name, as plain data that needs no other file."""
    if isinstance(written, list) and all(isinstance(keys, dict) for keys in written):
        names = [str(keys.get("name", f"figure_{at}")) for at, keys in enumerate(written, 1)]
        if len(set(names)) < len(names):
            raise InputError(f"{where}: two figures have one name; rename one")
        written = {
            name: {key: keys[key] for key in keys if key != "name"}
            for name, keys in zip(names, written, strict=True)
        }
    written = {} if written is None else written
    if not isinstance(written, dict) or not all(isinstance(keys, dict) for keys in written.values()):
        raise InputError(f"{where}: write `figures: {{NAME: {{x: n, y: ratio}}}}`, not {written!r}")
    figures = {}
    for name, keys in written.items():
        try:
            figures[str(name)] = {**keys, "style": Chart.of(keys, [*folders, Path()]).style}
        except InputError as error:
            raise InputError(f"{where}, figure {name}: {error}") from None
    return figures


def checked_look(name: str, file: Mapping[str, Any], where: str) -> dict[str, Any]:
    """How an algorithm's file wants it drawn."""
    color, math = file.get("color"), check_flag(f"{where}: mathtext", file.get("mathtext", False))
    if color is not None and type(color) is not int and not _is_color(color):
        raise InputError(
            f'{where}: color must be 0 to 11, a name such as teal, or "#ff0000" in quotes, not {color!r}'
        )
    label = _text(f"{where}: label", file.get("label", name), math=math)
    return {"label": label, "color": color, "mathtext": math}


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


def _text(key: str, value: Any, *, math: bool) -> str:
    if math:
        from matplotlib.mathtext import MathTextParser

        try:
            MathTextParser("path").parse(str(value))
        except ValueError as error:
            raise InputError(f"{key} {value!r} is no mathtext: {str(error).splitlines()[-1]}") from None
    return str(value)


def _conditions(written: Any) -> Iterable[Condition]:
    """From texts such as "dim=2,3" and "n>=8", or from a mapping. Nothing is evaluated."""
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
