"""Rows from a sheet of an xlsx workbook."""

import io
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from emdlab.errors import suggestion
from emdlab.files.source import Source, listed, needs
from emdlab.files.tables.numbers import is_number
from emdlab.files.tables.rows import Row, Rows


def sheet_rows(source: Source) -> Rows:
    openpyxl = needs("openpyxl", "excel")
    data = source.contents().getvalue()
    source.check_bytes(sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()))
    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results)
        for results in (True, False)
    )
    title = _choose_sheet(values, source)
    return Rows(_rows(values[title], formulas[title], source), delimiter="\t")


def _cells(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # Some programs store too small an extent, which would cut the table short.
    return sheet.iter_rows(values_only=True)


def _choose_sheet(book: Any, source: Source) -> str:
    titles = [sheet.title for sheet in book.worksheets]
    if source.options.sheet is not None:
        wanted = str(source.options.sheet)
        by_name = {str(place): title for place, title in enumerate(titles, 1)} | {t: t for t in titles}
        if wanted not in by_name:
            raise source.error(f"there is no sheet {wanted!r}; {suggestion(wanted, titles)}")
        return by_name[wanted]
    numeric = [
        title
        for title in titles
        if any(is_number(str(cell)) for row in islice(_cells(book[title]), 1000) for cell in row)
    ]
    if len(numeric) > 1:
        raise source.error(f"the sheets {listed(numeric)} all hold numbers; choose one with --sheet")
    title = (numeric or titles)[0]
    if len(titles) > 1:
        source.note(f"took the sheet {title!r}")
    return title


def _rows(values: Any, formulas: Any, source: Source) -> Iterator[Row]:
    """A formula that was never computed has no value; its text then stands in, lest its row look blank."""
    written = enumerate(_cells(formulas), 1)
    for number, row in islice(enumerate(_cells(values), 1), source.options.skip_rows or 0, None):
        cells = ["" if cell is None else str(cell) for cell in row]
        if None in row:
            for index, cell in enumerate(next(texts for at, texts in written if at == number)):
                if cell is not None and row[index] is None and '""' not in str(cell):
                    cells[index] = f"uncomputed formula {cell}"
        if "".join(cells).strip():
            yield number, cells
