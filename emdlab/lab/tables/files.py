"""The tables as CSV files."""

import math
import os
from pathlib import Path
from typing import Any

import pandas as pd

from emdlab.lab.store.database import StoreError
from emdlab.lab.tables.frames import Tables


def write_file(path: Path, content: bytes) -> None:
    """Replace a file in one step: whatever happens, it is the old one or the new one."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content)
        draft.replace(path)
    except OSError as error:
        raise StoreError(f"cannot write {path}: {error.strerror}. The runs are stored; try again") from None
    finally:
        if draft.exists():
            draft.unlink()


def _as_text(value: Any) -> Any:
    """A spreadsheet takes text that starts like this for a formula, unless an apostrophe comes first."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    if isinstance(value, float) and not math.isnan(value):
        return str(int(value)) if value.is_integer() and abs(value) < 1e16 else f"{value:.12g}"
    return value


def csv_text(frame: pd.DataFrame) -> str:
    """A table as CSV, without its index, and with no cell that a spreadsheet would take for a formula."""
    text = frame.astype(object).map(_as_text, na_action="ignore").rename(columns=_as_text)
    return str(text.to_csv(index=False, lineterminator="\n"))


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    timings = {
        name: frame[name].astype(float).round(6) for name in ("seconds", "opt_seconds") if name in frame
    }
    write_file(path, csv_text(frame.assign(**timings)).encode())


def write_tables(tables: Tables, folder: Path) -> None:
    checks = tables.checks  # rates.csv counts the many trials that keep to a randomised bound.
    listed = checks[(checks["failure_probability"] == 0) | (checks["outcome"] != "holds")]
    for name, frame in (vars(tables) | {"checks": listed}).items():
        path = folder / f"{name}.csv"
        if name in ("runs", "claims") or not frame.empty:
            write_csv(frame, path)
        else:
            path.unlink(missing_ok=True)
