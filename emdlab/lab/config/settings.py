"""The settings of a sweep: where and how it runs, as against its axes, which say what it computes."""

import math
from collections.abc import Mapping
from typing import Any

from emdlab.errors import InputError, check_positive, suggestion
from emdlab.lab.config.axes import Axes, as_number, check_flag
from emdlab.lab.config.catalog import Catalog
from emdlab.lab.config.composing import quoted
from emdlab.lab.config.interpolation import Tied, linked
from emdlab.lab.config.overrides import FLAGS, SETTINGS

_GROUPS = {"backend": "joblib", "scale": "default"}


def written_settings(
    files: Mapping[str, Any], commanded: Mapping[str, Any], catalog: Catalog
) -> dict[str, Any]:
    """The package's config, under what the user's files say, under the command. Interpolations remain."""
    given = {**files, **commanded}
    chosen = {
        group: catalog.check(group, linked(given.pop(group, usual), (group,), {}, ties=False))
        for group, usual in _GROUPS.items()
    }
    settings: dict[str, Any] = catalog.compose(*(f"{g}={quoted(name)}" for g, name in chosen.items()))
    settings["scale"]["name"] = chosen["scale"]
    for key, value in given.items():
        group, _, inner = key.partition(".")
        known = settings[group] if group in _GROUPS else {}
        if not inner:
            settings[key] = value
        elif inner in known:
            known[inner] = value
        elif group not in commanded or key in commanded:  # A file's may be for the backend that it chose.
            remedy = suggestion(inner, known) if known else f"write {group}=VALUE"
            raise InputError(
                f"unknown setting {key!r}; {'add backend=dask' if inner == 'address' else remedy}"
            )
    if "scale.time_limit" in commanded and "time_limit" not in commanded:
        settings["time_limit"] = commanded["scale.time_limit"]
    return settings


def checked_settings(
    written: Mapping[str, Any], config: Mapping[str, Any], blocks: list[Axes]
) -> dict[str, Any]:
    settings = dict(written)
    for key in SETTINGS:
        value = linked(written[key], (key,), config)
        if isinstance(value, Tied):
            value = (
                value.at({name: _only_value(key, name, blocks) for name in value.names}) if blocks else None
            )
        if value == "???":
            raise InputError(f"{key} is left open with ???; add {key}=VALUE")
        settings[key] = as_number(key, value)
    for flag in FLAGS:
        check_flag(flag, settings[flag])
    if type(settings["n_jobs"]) is not int or settings["n_jobs"] == 0:
        raise InputError(
            f"n_jobs must be a count of workers, or -1 for all cores, not {settings['n_jobs']!r}"
        )
    limit = settings["time_limit"]
    settings["time_limit"] = math.inf if limit in (None, math.inf) else check_positive("time_limit", limit)
    settings["out"] = None if settings["out"] is None else str(settings["out"])
    return settings


def _only_value(setting: str, axis: str, blocks: list[Axes]) -> Any:
    values = {repr(value): value for axes in blocks for value in axes.get(axis, ())}
    if not values:
        raise InputError(f"{setting} refers to {axis}, which has no value; add {axis}=VALUE")
    if len(values) > 1 or isinstance(value := next(iter(values.values())), Tied):
        raise InputError(
            f"{setting} holds for the whole sweep, so it cannot follow {axis}; leave that out of it"
        )
    return value


def common_settings(of_experiments: Mapping[str, dict[str, Any]]) -> dict[str, Any]:
    """Experiments that are swept together may differ only in `scale`, `time_limit` and `optimum`."""
    (first, settings), *others = of_experiments.items()
    for name, own in others:
        for key in SETTINGS:
            if key not in ("scale", "time_limit", "optimum") and own[key] != settings[key]:
                raise InputError(f"the experiments {first} and {name} differ in {key}; add {key}=VALUE")
    return settings
