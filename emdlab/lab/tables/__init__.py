"""From stored results to verdicts, rows, DataFrames and CSV files."""

from emdlab.lab.tables.claims import HUNTED, OWN
from emdlab.lab.tables.files import write_csv, write_file, write_tables
from emdlab.lab.tables.frames import Tables, read_tables
from emdlab.lab.tables.ids import IDS, run_id

__all__ = [
    "HUNTED",
    "IDS",
    "OWN",
    "Tables",
    "read_tables",
    "run_id",
    "write_csv",
    "write_file",
    "write_tables",
]
