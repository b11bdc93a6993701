"""The rows of a table, as text, whatever file they come from."""

from collections.abc import Iterator
from dataclasses import dataclass, field

Row = tuple[int, list[str]]
"""A line number, from 1, and that line's cells."""


@dataclass
class Rows:
    rows: Iterator[Row]
    """Every row that holds something."""
    usual_decimal: str | None = "."
    """The decimal mark that goes with the file's delimiter, if one does."""
    delimiter: str | None = ","
    """None stands for white space."""
    comments: list[tuple[int, str]] = field(default_factory=list)
    """The comment lines met so far. Whoever reads the rows empties this list as they go."""
    hollow: list[int] = field(default_factory=list)
    """Likewise the lines that hold nothing but empty cells."""
