"""What `match` and `stream` print: results on standard output, remarks on standard error."""

import contextlib
import dataclasses
import json
import math
import sys
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

JSON_VERSION = 1


class Remarks:
    """What goes to standard error. Notes are left out if it is to be `quiet`; warnings never are."""

    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        self.fields: dict[str, list[str]] = {"warnings": [], "notes": []}
        """All that was said so far, for the JSON."""

    def note(self, message: str) -> None:
        self.fields["notes"].append(message)
        if not self._quiet:
            print(message, file=sys.stderr)

    def warn(self, message: str) -> None:
        if message not in self.fields["warnings"]:
            self.fields["warnings"].append(message)
            print(f"warning: {message}", file=sys.stderr)


@contextlib.contextmanager
def warnings_as_remarks() -> Iterator[None]:
    """Print the warnings of the block as plain lines on standard error."""
    with warnings.catch_warnings(record=True) as caught:
        yield
    for warning in caught:
        print(f"emdlab: {warning.message}", file=sys.stderr)


def printable(text: object) -> str:
    """A user's text without the control characters that a terminal would obey."""
    return "".join(letter if letter.isprintable() else " " for letter in str(text))


def print_lines(lines: Mapping[str, str]) -> None:
    width = max(map(len, lines)) + 2
    for label, text in lines.items():
        print(label.ljust(width) + text.replace("\n", "\n" + " " * width))


def guarantee_fields(guarantee: Any) -> dict[str, Any] | None:
    return None if guarantee is None else {**dataclasses.asdict(guarantee), "text": str(guarantee)}


def print_json(fields: Mapping[str, Any]) -> None:
    print(json.dumps(_plain({**fields, "format_version": JSON_VERSION}), allow_nan=False))


def _plain(value: Any) -> Any:
    """A value as strict JSON has it: no arrays, and "inf" for infinity."""
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value if value is None or isinstance(value, str | int | float) else str(value)
