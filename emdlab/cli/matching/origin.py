"""Where the shapes come from: the files that a command reads, and the columns that it took from them."""

from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from emdlab.cli.matching.flags import read_options
from emdlab.cli.output import Remarks
from emdlab.errors import InputError
from emdlab.files.opening import is_saved_instance
from emdlab.files.reading import readings_of
from emdlab.files.source import Reading, listed


def read_a_and_b(arguments: Namespace, remarks: Remarks) -> list[Reading]:
    """The two shapes of `emdlab match`. A saved instance holds both, and then stands for B too."""
    if arguments.b is None:
        if not is_saved_instance(arguments.a):
            raise InputError("B is missing", remedy="give two files, or one instance that emdlab saved")
        arguments.b = arguments.a
    return readings_of([arguments.a, arguments.b], read_options(arguments), remarks.note, remarks.warn)


def origin_fields(reading: Reading) -> dict[str, Any]:
    """For the JSON. `columns` is empty unless the shape comes from a table."""
    return {"columns": reading.columns, "weights": reading.weights, "model": reading.model}


def origin_lines(readings: Iterable[tuple[str, Reading]]) -> dict[str, str]:
    """For the result, under the names of the shapes: the columns unless they are axes, and the models."""
    told: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for name, reading in readings:
        if reading.columns and not reading.axes:
            weights = f", with weights from {reading.weights}" if reading.weights else ""
            told["columns"][_shown(reading.columns) + weights].append(name)
        if reading.model:
            told["model"][reading.model].append(name)
    return {
        label: "\n".join(f"{listed(names, 3)}: {text}" for text, names in texts.items())
        for label, texts in told.items()
    }


def _shown(columns: Sequence[str]) -> str:
    """The first and the last of many columns. The JSON lists them all."""
    if len(columns) <= 20:
        return ", ".join(columns)
    return f"{', '.join(columns[:3])}, ..., {columns[-1]} ({len(columns):,} in all)"
