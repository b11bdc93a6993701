"""From bytes to lines of text, whatever saved them."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO, TextIO

from emdlab.files.source import FileError, Source

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OPENING = 2**15
_CONTROLS = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def _as_windows_text(error: Any) -> tuple[str, int]:
    """Digits and separators are the same bytes in every code page, so a wrong guess changes labels only."""
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("emdlab.cp1252", _as_windows_text)


class _Rewound(io.RawIOBase):
    """A stream with the bytes put back that were read to look at it. Pipes cannot seek."""

    def __init__(self, head: bytes, rest: BinaryIO) -> None:
        self._head, self._rest = io.BytesIO(head), rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return self._head.readinto(buffer) or self._rest.readinto(buffer)  # type: ignore[attr-defined]


def _encoding_of(head: bytes, source: Source) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if source.options.encoding is not None:
        try:
            return codecs.lookup(source.options.encoding).name
        except LookupError:
            raise source.error(f"unknown --encoding {source.options.encoding!r}; try cp1252") from None
    for zeros, others, encoding in (
        (head[1::2], head[::2], "utf-16-le"),
        (head[::2], head[1::2], "utf-16-be"),
    ):
        if zeros.count(0) > len(zeros) / 2 and not _CONTROLS.search(others):
            return encoding
    if head.startswith(b"PK\x03\x04") or len(_CONTROLS.findall(head)) > 2 + len(head) / 50:
        raise source.error(
            "this is binary data, not text; name its format with --format, such as xlsx or npy"
        )
    return "utf-8"


@contextmanager
def open_text(source: Source) -> Iterator[TextIO]:
    """The file as text with plain line ends. Bytes that are not UTF-8 are read as Windows' code page."""
    with source.open() as stream:
        head = stream.read(4096)
        encoding = _encoding_of(head, source)
        errors = "emdlab.cp1252" if encoding.startswith("utf-8") else "strict"
        yield io.TextIOWrapper(io.BufferedReader(_Rewound(head, stream), 2**16), encoding, errors)


def opening(source: Source) -> str:
    """The start of a file, in which its format may be recognised. Binary data gives a character a byte."""
    with source.open() as stream:
        head = stream.read(_OPENING)
    try:
        encoding = _encoding_of(head[:4096], source)
    except FileError:
        return head.decode("latin-1")
    return re.sub(r"(?m)^```.*\n", "", re.sub(r"\r\n?", "\n", head.decode(encoding, "replace")))


def read_text(source: Source) -> str:
    """All the text, less the code fence that comes with a copy from a web page."""
    with open_text(source) as text:
        return re.sub(r"(?m)^```.*$", "", text.read())
