"""Writing a file so that it appears whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from emdlab.errors import InputError


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """A draft beside `target`, with the same extension, that takes its place once it is complete."""
    final = target.resolve()
    try:
        if target.exists() and not target.is_file():  # A device or a pipe must not be replaced.
            yield target
            return
        draft = final.with_name(f".{final.stem[:100]}.{os.getpid()}{target.suffix.lower()}")
        try:
            yield draft
            draft.replace(final)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{target}: writing failed ({error.strerror or error}); choose another place"
        ) from None
