"""An output folder's SQLite file, what it holds, and the digests that are its keys."""

from emdlab.lab.store.database import FILE_NAME, FORMAT_VERSION, Store, StoreError

__all__ = ["FILE_NAME", "FORMAT_VERSION", "Store", "StoreError"]
