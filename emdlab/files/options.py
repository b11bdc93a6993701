"""The options of reading. Nothing here imports NumPy, so that --help is quick."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from emdlab.errors import InputError, check_choice, check_positive

KINDS = ("points", "segments", "surface", "solid")
"""What to take from a mesh or a map. A kind's place here is the dimension of its simplices."""

ALL_KINDS = (*KINDS, "grid")
CLOCKS = ("hhmm", "unix", "excel", "none")
DEGREES = ("metres", "plain")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The choices that settle how a file is read. Each defaults to None, which leaves it to the reader.

    `emdlab.read` takes them as keywords, and the commands as flags: ``skip_rows=2`` is `--skip-rows 2`, and
    ``header=False`` is `--no-header`.

    Parameters
    ----------
    format : str, optional
        The usual extension of the file's format, such as "csv", if its name has another.
    columns : str or sequence of str or int, optional
        The coordinates, by name or by number from 1: "x,y", "2-4" or a list.
    weights : str or int, optional
        The column, array or property that holds the weights, or "none" for equal weights.
    labels : str or int, optional
        The column or array that holds each point's label. The atoms of a molecule are labelled with their
        elements without it.
    hydrogens : bool, optional
        False leaves out the points that are labelled H, D or T.
    header : bool, optional
        Whether the first full row names the columns.
    skip_rows : int, optional
        How many lines at the top to pass over.
    delimiter : str, optional
        What separates the cells: one character, "tab" or "space".
    decimal : {".", ","}, optional
        The decimal mark.
    comments : str, optional
        What starts a comment line: several marks with spaces between them, or "none".
    encoding : str, optional
        The encoding of text that has no byte-order mark.
    sheet : str or int, optional
        The sheet of a workbook, by name or by number from 1.
    key : str, optional
        The array to take from an npz or mat file; for TPS, "landmarks", "curves" or "all".
    kind : {"points", "segments", "surface", "solid", "grid"}, optional
        What to take from a mesh or a map. With "grid", the cells of a table, array or image are masses.
    ink : {"dark", "light"}, optional
        Which pixels of an image carry the mass.
    threshold : float, optional
        The share of full ink up to which a pixel counts as background.
    model : str or int, optional
        Which of several models, frames, molecules or specimens to take, by number from 1 or else by name.
        Where names are numbers too, "name=7" and "number=7" say which is meant.
    specimens : str or int, optional
        The column of a table that says which specimen each row belongs to, or "none" if it is one set.
    tps_scale : float, optional
        The factor for the coordinates of a TPS file, in place of its SCALE.
    transpose : bool, optional
        Whether each point is a column, as when samples are saved in one row.
    degrees : {"metres", "plain"}, optional
        Whether longitudes and latitudes are projected to metres, or taken as plain numbers.
    period : float, optional
        The circumference of the circle on which the data lie. It sets the unit of times: 24 makes them
        hours of the day.
    clock : {"hhmm", "unix", "excel", "none"}, optional
        With a `period`, how numbers stand for times: as 2345 or 23.45, as Unix's seconds, as Excel's days,
        or not at all.

    Raises
    ------
    InputError
        If a value is not among its choices or is out of range, or `clock` is given without `period`.

    Examples
    --------
    >>> from emdlab.files import ReadOptions, read_many
    >>> read_many(["samples/bird.csv", "samples/wells.csv"], ReadOptions(columns="x", weights="none"))
    [PointSet(n=60, dim=1, total=1), PointSet(n=..., dim=1, total=1)]
    """

    format: str | None = None
    columns: str | Sequence[str | int] | None = None
    weights: str | int | None = None
    labels: str | int | None = None
    hydrogens: bool | None = None
    header: bool | None = None
    skip_rows: int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    comments: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    key: str | None = None
    kind: str | None = None
    ink: str | None = None
    threshold: float | None = None
    model: str | int | None = None
    specimens: str | int | None = None
    tps_scale: float | None = None
    transpose: bool | None = None
    degrees: str | None = None
    period: float | None = None
    clock: str | None = None

    def __post_init__(self) -> None:
        choices = {"decimal": ".,", "kind": ALL_KINDS, "ink": ("dark", "light")}
        for name, known in {**choices, "degrees": DEGREES, "clock": CLOCKS}.items():
            if getattr(self, name) is not None:
                check_choice(name, getattr(self, name), known)
        if self.skip_rows is not None and not (isinstance(self.skip_rows, int) and self.skip_rows >= 0):
            raise InputError(f"skip_rows must be a whole number of lines, not {self.skip_rows!r}")
        if self.threshold is not None and not 0 <= self.threshold < 1:
            raise InputError(f"threshold must be at least 0 and below 1, not {self.threshold!r}")
        if self.hydrogens not in (None, True, False):
            raise InputError(f"hydrogens must be True or False, not {self.hydrogens!r}")
        if self.tps_scale is not None:
            check_positive("tps_scale", self.tps_scale)
        if self.period is not None:
            check_positive("period", self.period)
        elif self.clock is not None:
            raise InputError("--clock reads times on a circle", remedy="add --period, such as --period 24")

    @classmethod
    def of(cls, options: dict[str, Any]) -> ReadOptions:
        """Make the options from a dictionary.

        Parameters
        ----------
        options : dict
            The value of each option that is to be set.

        Returns
        -------
        ReadOptions
            The checked options.

        Raises
        ------
        InputError
            If a name is misspelt. The message suggests the right one.

        Examples
        --------
        >>> emdlab.files.ReadOptions.of({"weights": "none"}).given
        ['weights']
        """
        for name in options:
            check_choice("option", name, (field.name for field in fields(cls)))
        return cls(**options)

    @property
    def given(self) -> list[str]:
        """The names of the options that are set."""
        return [field.name for field in fields(self) if getattr(self, field.name) is not None]

    @property
    def unweighted(self) -> bool:
        """Whether `weights` is "none"."""
        return is_none(self.weights)

    @property
    def as_matrix(self) -> bool:
        """Whether a table is one block of numbers, a grid or a transposed table, and not a point a row."""
        return self.kind == "grid" or bool(self.transpose)


def is_none(value: object) -> bool:
    """Whether an option that names a column has the word "none" instead."""
    return isinstance(value, str) and value.lower() == "none"
