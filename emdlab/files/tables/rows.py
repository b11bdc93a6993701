"""The rows of a table, as text, whatever file they come from."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from emdlab.files.tables.lines import Lines

Row = tuple[int, list[str]]
"""A line number, from 1, and that line's cells."""


@dataclass
class Rows:
    rows: Iterator[Row]
    """Every row that holds something."""
    delimiter: str | None
    """None stands for white space."""
    comments: list[tuple[int, str]] = field(default_factory=list)
    """The comment lines met so far."""
    hollow: list[int] = field(default_factory=list)
    """Likewise the lines that hold nothing but empty cells."""
    lines: Lines | None = None
    """The text that the rows come from, if they come from text."""
