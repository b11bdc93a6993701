"""Which columns are the coordinates, and which the weights.

The rule: a column of numbers is left out in silence only if the coordinates are named as axes, or its values
count the rows. Names propose the columns here. Whatever they leave out goes into `Columns.omitted`, and
`warn_of_omissions` holds it to the rule once all rows are known, so that no name can lose a column unseen.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from shlex import quote
from typing import NamedTuple

from emdlab.files.options import is_none
from emdlab.files.source import Source, listed
from emdlab.files.tables.clock import is_a_clock, places_in, turn_of
from emdlab.files.tables.histograms import find_histogram, is_a_tally
from emdlab.files.tables.layout import TIMES_NEED_A_PERIOD, Layout, counts_rows, find_column, find_columns
from emdlab.files.tables.names import (
    Role,
    axis_ranks,
    family,
    geographic_columns,
    is_height,
    is_numbered,
    names_specimens,
    plain,
    role,
    scan_only_columns,
)
from emdlab.files.tables.numbers import is_missing, is_number
from emdlab.files.tables.scans import scan_columns
from emdlab.files.tables.specimens import specimen_candidates
from emdlab.files.tables.times import is_time

_CHOOSE = "list the coordinates with --columns, and name any weights with --weights"
_QUANTITY = re.compile(
    r"[$\u20ac\u00a3(\[]*\s*[-+]?\d[\d.,]*(?:e[-+]?\d+)?\s*(?:[%\u00b0\u20ac)\]]+|[a-z\u00b5]{1,3})?"
)


class Columns(NamedTuple):
    coordinates: list[int]
    weight: int | None
    heights: bool = False
    """The table is a histogram. If it has two coordinates, they are its bins' edges."""
    times: int | None = None
    """The coordinate that is written as times."""
    labels: int | None = None
    reordered: bool = False
    """The names put the coordinates in another order than the file, or --columns, has them."""
    omitted: Sequence[int] = ()
    """The columns of numbers that are left out although no axes are named."""
    specimens: Sequence[int] = ()
    """The columns that may say which specimen a row belongs to."""

    @property
    def used(self) -> list[int]:
        return self.coordinates if self.weight is None else [*self.coordinates, self.weight]

    def as_text(self, layout: Layout) -> list[int]:
        """The columns whose cells are needed as text, from every row."""
        counting = [j for j in self.omitted if _count(layout.column(j))]
        return sorted({*counting, *self.specimens, *([] if self.labels is None else [self.labels])})


def choose_columns(layout: Layout, source: Source, scan: bool = False) -> Columns:
    """Settle the columns' roles from the options, the names and the first rows, and say what was taken."""
    options = source.options
    asked = None if options.columns is None else find_columns(options.columns, layout, source)
    labels, specimens = (
        None if wanted is None or is_none(wanted) else find_column(wanted, layout, source)
        for wanted in (options.labels, options.specimens)
    )
    weight = _weight_column(layout, {*(asked or ()), labels, specimens}, source)
    free = [j for j in range(layout.width) if j not in (weight, labels, specimens)]
    timed = [] if options.period is None else layout.mostly(partial(places_in, turn_of(options.period)))
    if timed and layout.mostly(lambda cell: plain(cell).replace(" ", "") in ("am", "pm")):
        raise source.error("am and pm have a column of their own; write them after the time, as in 11:45 pm")
    if asked is not None:
        first = [asked[at] for at in geographic_columns([layout.name(j) for j in asked])]
        ordered = first + [j for j in asked if j not in first]
        times = next((j for j in asked if j in timed), None)
        columns = Columns(ordered, weight, times=times, reordered=ordered != asked)
    elif timed and (found := _timed_columns(layout, timed, free, weight, source)):
        columns = found
    elif layout.names is None:
        numeric = numeric_columns(layout, free, source)
        columns = Columns(scan_columns(layout, numeric, source) if scan else numeric, weight)
    else:
        columns = _named_columns(layout, free, weight, scan, source)
    if not columns.coordinates:
        remedy = TIMES_NEED_A_PERIOD if layout.mostly(is_time) else "name them with --columns"
        raise source.error("no column holds coordinates", remedy=remedy)
    if len(set(columns.used)) < len(columns.used):
        raise source.error("--columns and --weights name a column twice; give each one role")
    unused = sorted({*free} - {*columns.used})
    if specimens is not None:
        columns = columns._replace(specimens=[specimens])
    elif options.specimens is None:
        columns = columns._replace(specimens=specimen_candidates(layout, unused, scan))
    weights = (
        "equal weights" if columns.weight is None else f"weights from {called(layout, [columns.weight])}"
    )
    source.note(
        f"coordinates from {called(layout, columns.coordinates)}; {weights}"
        + ("" if labels is None else f"; labels from {called(layout, [labels])}")
        + ignoring(layout, unused)
    )
    if asked is None and layout.names is None and _may_be_index(layout, columns.coordinates):
        source.warn(
            f"column {columns.coordinates[0] + 1} counts the rows, but without a header it is a coordinate",
            "if it is an index, leave it out with --columns"
            + ", and if it numbers the bins of a histogram, say --weights 2" * (layout.width == 2),
        )
    return columns._replace(labels=labels)


def warn_of_omissions(
    omitted: Sequence[int], texts: Mapping[int, Collection[str]], layout: Layout, source: Source
) -> None:
    """Name the columns of numbers that are left out, but for those whose `texts` count all the rows."""
    if lost := [j for j in omitted if j not in texts or not _count(texts[j])]:
        one = len(lost) == 1
        source.warn(
            f"left out {called(layout, lost)}, although {'its' if one else 'their'} numbers do not count the "
            "rows",
            "to confirm or change that, list the columns to be used with --columns",
        )


def _count(cells: Collection[str]) -> bool:
    """Whether the cells count the rows, perhaps as floats."""
    return any(counts_rows(cells, suffix) for suffix in ("", ".0", ",0"))


def called(layout: Layout, indices: Sequence[int]) -> str:
    return listed([layout.called(j) for j in indices])


def ignoring(layout: Layout, unused: Sequence[int]) -> str:
    """The end of the note on what was taken."""
    ignored = [j for j in unused if layout.name(j) or any(layout.column(j))]
    return f"; ignored {called(layout, ignored)}" if ignored else ""


def _named_columns(
    layout: Layout, free: list[int], weight: int | None, scan: bool, source: Source
) -> Columns:
    """The columns of a table with a header, chosen among those that the options leave `free`."""
    ranks = dict(zip(free, axis_ranks([layout.name(j) for j in free]), strict=True))
    axes = sorted((j for j in free if ranks[j] is not None), key=lambda j: ranks[j] or 0)
    spare = _spare_columns(layout, free, bool(axes))
    rest = [j for j in free if j not in spare]
    if is_a_tally(layout, weight, source):
        columns = Columns([0], 1, heights=True)
    elif histogram := find_histogram(layout, rest, weight, source):
        columns = Columns(*histogram, heights=True)
    else:
        for j in spare:
            if not layout.name(j) and not _are_whole(layout, j):
                raise source.error(
                    f"column {j + 1} has no name and may be an index or a coordinate", remedy="say --columns"
                )
        rest = [j for j in rest if role(layout.name(j)) is not Role.WEIGHT]
        if len({ranks[j] for j in axes}) < len(axes):
            raise source.error(f"{called(layout, axes)} name an axis twice", remedy="choose with --columns")
        if axes:
            _check_beside_axes(layout, axes, rest, scan, source)
            return Columns(axes, weight, reordered=axes != sorted(axes))
        columns = Columns(_other_coordinates(layout, rest, source), weight)
    if columns.coordinates == axes:
        return columns
    unused = {*free} - {*columns.used}
    if source.options.unweighted:
        unused = {j for j in unused if role(layout.name(j)) is not Role.WEIGHT}
    return columns._replace(omitted=[j for j in layout.numeric if j in unused])


def _spare_columns(layout: Layout, free: list[int], beside_axes: bool) -> set[int]:
    """The columns that seem to be no coordinates: a saved index, identifiers, colours and normals.

    Without axes a name is not enough. An identifier must hold whole numbers, which a refractive index does
    not, and a colour or a normal must have two other coordinates to belong to.
    """
    first_named = next((j for j in range(layout.width) if layout.name(j)), 0)
    index = {j for j in free if j < first_named}
    roles = {j: role(layout.name(j)) for j in free}
    identifiers, looks = ({j for j in free if roles[j] is own} for own in (Role.IDENTIFIER, Role.APPEARANCE))
    named = (j for j in free if names_specimens(layout.name(j)))
    identifiers |= {j for j in named if len(set(layout.column(j))) < len(layout.body)}
    if beside_axes:
        return index | identifiers | looks
    kin = set(family(layout.names or []))
    spare = index | {j for j in identifiers if j not in kin and _are_whole(layout, j)}
    others = [j for j in layout.numeric_set & {*free} - spare - looks if not is_height(layout.name(j))]
    return spare | looks if len(others) >= 2 and len(looks) >= 3 else spare


def _are_whole(layout: Layout, column: int) -> bool:
    return column not in layout.numeric_set or not (layout.numbers(column) % 1).any()


def _check_beside_axes(layout: Layout, axes: list[int], rest: list[int], scan: bool, source: Source) -> None:
    """Numbers beside the axes may be a further coordinate or the weights, unless this is a scan."""
    scanned = scan_only_columns(layout.names or [])
    counting = len(axes) > 1 and len(layout.body) > 1 and counts_rows(layout.column(0))
    doubtful = sorted({*rest} & layout.numeric_set - {*axes, *scanned, *[0] * counting})
    if not doubtful or ((scan or scanned) and len(axes) == 3):
        return
    cause = (
        f"beside {called(layout, axes)}, column {layout.label(doubtful[0])} holds numbers that may be a "
        "coordinate, the weights or neither"
    )
    if role(layout.name(axes[0])) is Role.AXIS:
        raise source.error(cause, remedy=_CHOOSE)
    source.warn(f"{cause}, and is left out", _CHOOSE)  # Tables with stop_lat and the like hold much else.


def _other_coordinates(layout: Layout, rest: list[int], source: Source) -> list[int]:
    """Where no axes are named, every column of numbers that is not spare."""
    coordinates = numeric_columns(layout, rest, source)
    is_row = bool(coordinates) and plain(layout.name(coordinates[0])) == "row"  # Then col stands beside it.
    if not is_row and not is_numbered(layout.name(0)) and _may_be_index(layout, coordinates):
        raise source.error(
            f"column {layout.label(coordinates[0])} counts the rows, so it may be an index or a coordinate",
            remedy=_CHOOSE,
        )
    return coordinates


def _timed_columns(
    layout: Layout, timed: list[int], free: list[int], weight: int | None, source: Source
) -> Columns | None:
    """On a circle, times are the positions unless a column of numbers may be."""
    named = [j for j in free if j in layout.numeric_set and (layout.name(j) or not layout.names)]
    numeric = [j for j in named if role(layout.name(j)) in (Role.UNKNOWN, Role.AXIS)]
    heights = len(numeric) == 1 and is_height(layout.name(numeric[0])) and source.options.weights is None
    if heights and weight is None:
        numeric, weight = [], numeric[0]
    if not numeric:
        if len(timed) > 1:
            names = listed([layout.label(j) for j in timed])
            raise source.error(f"the columns {names} all hold times", remedy="choose with --columns")
        if layout.mostly(is_time) not in ([], timed):
            source.warn(
                f"the dates in column {layout.label(timed[0])} are read without the times beside them",
                f"join both in one column, or say --columns {timed[0] + 1} to keep that",
            )
        return Columns(timed, weight, heights=heights, times=timed[0])
    if is_a_clock(source.options.period):
        time, number = (quote(layout.name(j) or str(j + 1)) for j in (timed[0], numeric[0]))
        source.warn(
            f"column {layout.label(numeric[0])} is read as the positions, and the times beside it are left "
            "out",
            f"say --weights {number} if it counts the times, or choose with --columns {time} or "
            f"--columns {number}",
        )
    return None


def _weight_column(layout: Layout, taken: set[int | None], source: Source) -> int | None:
    if source.options.weights is not None:
        return None if source.options.unweighted else find_column(source.options.weights, layout, source)
    found = [j for j in range(layout.width) if role(layout.name(j)) is Role.WEIGHT and j not in taken]
    names = [plain(layout.name(j)) for j in range(layout.width)]
    if len(found) > 1:
        raise source.error(f"{called(layout, found)} may each be the weights", remedy="choose with --weights")
    spatial = "z" in names or (layout.width > 2 and "x" not in names)
    if found and source.options.columns is None and names[found[0]] == "w" and spatial:
        raise source.error(
            "w may be the weights or a coordinate", remedy="say --weights w, or list it in --columns"
        )
    return found[0] if found else None


def numeric_columns(layout: Layout, among: list[int], source: Source) -> list[int]:
    """The columns that hold any number. Their other cells will be errors, not a reason to drop them."""
    filled = [j for j in among if any(layout.column(j))]
    found = []
    for j in among:
        cells = layout.column(j)
        hole = layout.names is None and not any(cells) and bool(filled) and filled[0] < j < filled[-1]
        if hole or any(map(is_number, cells)) or all(map(is_missing, cells)):
            found.append(j)
        elif all(_QUANTITY.fullmatch(cell) for cell in cells):
            raise source.error(
                f"{cells[0]!r} is not a plain number",
                layout.body[0][0],
                layout.label(j),
                remedy="remove the units or brackets, or if it is a label, leave it out with --columns",
            )
    return found


def _may_be_index(layout: Layout, coordinates: list[int]) -> bool:
    return len(coordinates) > 1 and len(layout.body) > 2 and counts_rows(layout.column(coordinates[0]))
