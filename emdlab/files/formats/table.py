"""Tables in text and in workbooks, and the text that scanners write."""

from emdlab.files.source import Contents, Source
from emdlab.files.tables.delimited import delimited_rows
from emdlab.files.tables.excel import sheet_rows
from emdlab.files.tables.points import read_rows
from emdlab.files.text import open_text


def read(source: Source) -> Contents:
    with open_text(source) as text:
        return read_rows(delimited_rows(text, source), source)


def read_scan(source: Source) -> Contents:
    """A table in which only x, y and z are coordinates."""
    with open_text(source) as text:
        return read_rows(delimited_rows(text, source), source, scan=True)


def read_xlsx(source: Source) -> Contents:
    return read_rows(sheet_rows(source), source)
