"""From stored results to verdicts, rows, DataFrames and CSV files."""

from emdlab.lab.tables.claims import HUNTED, OWN
from emdlab.lab.tables.files import write_csv, write_file, write_tables
from emdlab.lab.tables.frames import Tables, read_tables

__all__ = ["HUNTED", "OWN", "Tables", "read_tables", "write_csv", "write_file", "write_tables"]
