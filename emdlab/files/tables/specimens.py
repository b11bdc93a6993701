"""Tables that hold several specimens, with a column that says which one each row belongs to."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import groupby

from emdlab.files.source import Source
from emdlab.files.tables.layout import Layout
from emdlab.files.tables.names import Role, names_classes, names_specimens, role

_MOST_CANDIDATES = 4


def specimen_candidates(layout: Layout, unused: Sequence[int], scan: bool) -> list[int]:
    """The columns that, by their names or the first rows, may tell specimens apart; the likeliest first."""

    def may_be(column: int) -> bool:
        name, cells = layout.name(column), layout.column(column)
        if role(name) not in (Role.IDENTIFIER, Role.UNKNOWN) or names_classes(name) or names_specimens(name):
            return False
        measured = column in layout.numeric_set and role(name) is Role.UNKNOWN and (scan or not name)
        return not measured and all(cells) and cells[:1] == cells[1:2] and _in_blocks(cells)

    named = [j for j in unused if names_specimens(layout.name(j))]
    return [*named, *(j for j in unused if may_be(j))][:_MOST_CANDIDATES]


def find_specimens(
    candidates: Sequence[int], texts: Mapping[int, Collection[str]], layout: Layout, source: Source
) -> tuple[int, dict[str, list[int]]] | None:
    """The column that tells specimens apart, and the rows of each specimen.

    Unless --specimens names the column, every specimen must have two rows or more. A column called specimen
    or frame needs no more than that. An identifier must also keep each specimen's rows together, and under
    any other name these blocks must be equally long.
    """
    for column in candidates:
        rows: dict[str, list[int]] = defaultdict(list)
        for row, cell in enumerate(texts[column]):
            rows[cell].append(row)
        name, sizes = layout.name(column), set(map(len, rows.values()))
        blocks = _in_blocks(texts[column]) and (role(name) is Role.IDENTIFIER or len(sizes) == 1)
        evident = len(rows) > 1 and min(sizes) > 1 and (names_specimens(name) or blocks)
        if evident or source.options.specimens is not None:
            return column, rows
    return None


def _in_blocks(cells: Iterable[str]) -> bool:
    """Whether equal cells stand together."""
    blocks = [cell for cell, _ in groupby(cells)]
    return len(blocks) == len(set(blocks))
