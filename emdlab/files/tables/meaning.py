"""From the numbers of a table's chosen columns to a point set."""

from collections.abc import Mapping
from shlex import quote
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emdlab.files.ambiguity import are_shares, check_plain_table, looks_like_a_histogram
from emdlab.files.degrees import fits_the_globe
from emdlab.files.source import Contents, Models, Reading, Source, counted, listed
from emdlab.files.tables.clock import TimeReader
from emdlab.files.tables.columns import Columns, warn_of_omissions
from emdlab.files.tables.histograms import bins, is_a_distribution
from emdlab.files.tables.layout import Layout
from emdlab.files.tables.names import axis_ranks, family, geographic_columns, is_height, is_numbered, plain
from emdlab.files.tables.specimens import find_specimens
from emdlab.geometry.arrays import Floats
from emdlab.geometry.point_set import PointSet


class Cells(NamedTuple):
    """What was read from all the rows of a table."""

    values: Floats
    """The used columns: the coordinates, then any weights."""
    texts: Mapping[int, NDArray[Any]]
    """The columns of `Columns.as_text`."""
    weight_format: Any = np.float64
    """The number format in which the weights were stored. It says how far their total may be rounded."""


def table_contents(
    cells: Cells, layout: Layout, columns: Columns, clock: TimeReader, source: Source
) -> Contents:
    """The table's point set, or its specimens if it holds several."""
    found = find_specimens(columns.specimens, cells.texts, layout, source)
    omitted = [j for j in columns.omitted if found is None or j != found[0]]
    warn_of_omissions(omitted, cells.texts, layout, source)
    if found is None:
        return _reading(cells, layout, columns, clock, source)
    column, rows_by_name = found
    names = list(rows_by_name)

    def specimen(place: int) -> Reading:
        rows = rows_by_name[names[place]]
        texts = {j: text[rows] for j, text in cells.texts.items()}
        return _reading(
            cells._replace(values=cells.values[rows], texts=texts), layout, columns, clock, source
        )

    def pooled() -> Reading:
        if len(names) > 1:
            source.warn(
                f"column {layout.label(column)} tells {counted(len(names), 'specimen')} apart "
                f"({listed(names, 4)}), and their points are pooled",
                "choose one with --model, or say --specimens none to keep that",
            )
        return _reading(cells, layout, columns, clock, source)

    return Models("specimen", names, specimen, pooled)


def _reading(cells: Cells, layout: Layout, columns: Columns, clock: TimeReader, source: Source) -> Reading:
    values, guessed = cells.values, source.options.columns is None and source.options.weights is None
    if (
        guessed
        and columns.weight is None
        and (place := _column_of_shares(values, layout, columns)) is not None
    ):
        rest, weight = list(columns.coordinates), columns.coordinates[place]
        rest.remove(weight)
        source.note(f"{layout.name(weight)} adds up to a whole, so it gives the weights and is no coordinate")
        columns = columns._replace(coordinates=rest, weight=weight)
        values = np.column_stack(
            [np.delete(values, place, axis=1), values[:, place] / values[:, place].sum()]
        )
    names = [layout.name(j) for j in columns.coordinates]
    axes = None not in axis_ranks(names)
    points, weights = values[:, : len(names)], None if columns.weight is None else values[:, -1]
    if columns.heights and weights is not None:
        points, weights = bins(points, weights, layout.name(columns.used[-1]), source)
    elif all(map(is_numbered, names)) and weights is None:
        points = check_plain_table(points, source)
    elif not axes and source.options.columns is None and columns.times is None:
        _check_names(points, names, None if weights is None else layout.name(columns.used[-1]), source)
    if weights is not None and not columns.heights:
        weights = weights.astype(cells.weight_format)
    source.check_extent(*points.shape)
    labels = None if columns.labels is None else _labels(cells.texts[columns.labels], layout, columns, source)
    shape = PointSet(
        points if columns.times is not None else clock.from_numbers(points), weights, labels=labels
    )
    return Reading(
        shape,
        columns=tuple(map(layout.called, columns.coordinates)),
        weights=None if columns.weight is None else layout.called(columns.weight),
        axes=axes,
        reordered=columns.reordered,
        degrees=geographic_columns(names)[:2] == [0, 1] and fits_the_globe(shape),
        nameless=layout.names is None,
        zones=frozenset(clock.zones),
    )


def _column_of_shares(values: Floats, layout: Layout, columns: Columns) -> int | None:
    """Beside several coordinates, the one column that is named as heights are, and adds up to 1 or 100."""
    heights = [at for at, j in enumerate(columns.coordinates) if is_height(layout.name(j))]
    sure = len(heights) == 1 and len(columns.coordinates) > 2 and is_a_distribution(values[:, heights[0]])
    return heights[0] if sure else None


def _labels(texts: NDArray[Any], layout: Layout, columns: Columns, source: Source) -> list[str]:
    labels: list[str] = texts.tolist()
    if "" in labels:
        column = layout.label(columns.labels or 0)
        raise source.error(f"point {labels.index('') + 1} has no label; fill it in", None, column)
    return labels


def _check_names(points: Floats, names: list[str], weight: str | None, source: Source) -> None:
    """Where no axes are named, warn of a coordinate that may be none, and of weights that may be one."""
    open_weights = source.options.weights is None
    kin = {j: names[j] for j in family(names)}
    heights = _possible_weights(points, names) if open_weights and weight is None else None
    if heights and heights not in kin.values():
        source.warn(
            f"{heights} is read as a coordinate, but may be the weights, or the heights of a histogram",
            f"say --weights {quote(heights)}, or --weights none to keep it",
        )
    elif kin and len(kin) < len(names):
        others = [name for j, name in enumerate(names) if j not in kin]
        source.warn(
            f"beside {listed([*kin.values()])}, the coordinates also take in {listed(others)}",
            "to confirm or change that, list them with --columns",
        )
    if (
        open_weights
        and weight
        and plain(weight) in ("weight", "mass", "wt")
        and "height" in map(plain, names)
    ):
        source.warn(
            f"beside a height, {weight} may be a coordinate, and is read as the points' weights",
            f"say --weights {quote(weight)}, or list it in --columns",
        )


def _possible_weights(points: Floats, names: list[str]) -> str | None:
    if len(names) < 2 or names[:2] == ["p", "q"]:
        return None
    signless = (points.min(axis=0) >= 0) | (len(names) == 2)  # A spectrum's baseline dips below 0.
    found = [name for name, fits in zip(names, signless, strict=True) if fits and is_height(name)]
    if not found and len(names) == 2 and looks_like_a_histogram(points[:, 0], points[:, 1]):
        return names[1]
    found = found or [name for name, column in zip(names, points.T, strict=True) if are_shares(column)]
    return found[-1] if found else None
