"""Instances and raw answers as bytes: compressed JSON, so that reading a store runs none of its code."""

import base64
import dataclasses
import json
import zlib
from collections.abc import Mapping
from importlib import import_module
from types import SimpleNamespace
from typing import Any

import numpy as np

from emdlab.errors import InputError

LARGEST = 16_000_000
"""The most bytes of arrays in one stored object."""


class _TooLarge(Exception):
    pass


def encode(value: Any) -> bytes | None:
    """None if `value` is too large to keep. Objects of unknown kinds are kept as their `repr`."""
    try:
        return zlib.compress(json.dumps(_Encoder().tree(value)).encode(), 1)
    except (_TooLarge, RecursionError):
        return None


def decode(data: bytes | None) -> Any:
    try:
        return None if data is None else json.loads(zlib.decompress(data), object_hook=_rebuilt)
    except (zlib.error, ValueError, TypeError, KeyError) as error:
        raise InputError(
            f"a stored object is damaged ({error}); run its sweep again with force=true"
        ) from None


class _Encoder:
    def __init__(self) -> None:
        self._nbytes = 0

    def tree(self, value: Any) -> Any:
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if isinstance(value, np.generic) and value.dtype.kind in "biuf":
            return (
                int(value)
                if value.dtype.kind in "iu"
                else bool(value)
                if value.dtype == bool
                else float(value)
            )
        if isinstance(value, bytes):
            return {"kind": "bytes", "data": self._text(value)}
        if isinstance(value, np.ndarray):
            if value.dtype.kind not in "biufcU":
                return self.tree(value.tolist())
            self._count(value.nbytes)
            data = base64.b64encode(value.tobytes()).decode()
            return {"kind": "array", "dtype": value.dtype.str, "shape": value.shape, "data": data}
        if hasattr(value, "tocoo"):
            coo = value.tocoo()
            parts = self.tree([coo.data, coo.row, coo.col])
            return {"kind": "sparse", "format": value.format, "shape": value.shape, "data": parts}
        names = _field_names(type(value))
        if names is not None:
            state = [[name, self.tree(getattr(value, name, None))] for name in names]
            return {
                "kind": "object",
                "module": type(value).__module__,
                "name": type(value).__name__,
                "data": state,
            }
        if isinstance(value, Mapping):
            return {
                "kind": "dict",
                "data": [[self.tree(key), self.tree(item)] for key, item in value.items()],
            }
        if isinstance(value, list | tuple):
            self._count(8 * len(value))
            items = [self.tree(item) for item in value]
            return items if isinstance(value, list) else {"kind": "tuple", "data": items}
        return repr(value)

    def _text(self, data: bytes) -> str:
        self._count(len(data))
        return base64.b64encode(data).decode()

    def _count(self, nbytes: int) -> None:
        self._nbytes += nbytes
        if self._nbytes > LARGEST:
            raise _TooLarge


def _field_names(kind: Any) -> list[str] | None:
    if not isinstance(kind, type):
        return None
    if dataclasses.is_dataclass(kind):
        return [field.name for field in dataclasses.fields(kind)]
    return list(kind._fields) if issubclass(kind, tuple) and hasattr(kind, "_fields") else None


def _rebuilt(node: dict[str, Any]) -> Any:
    kind, data = node["kind"], node["data"]
    if kind == "bytes":
        return base64.b64decode(data)
    if kind == "array":
        return np.frombuffer(base64.b64decode(data), node["dtype"]).reshape(node["shape"]).copy()
    if kind == "sparse":
        from scipy.sparse import coo_array

        return coo_array((data[0], (data[1], data[2])), shape=node["shape"]).asformat(node["format"])
    if kind == "object":
        return _object(node["module"], node["name"], dict(data))
    return tuple(data) if kind == "tuple" else dict(data)


def _later_fields(kind: Any) -> dict[str, Any]:
    """The defaults, which stand in for the fields that a record has gained since it was stored."""
    if not dataclasses.is_dataclass(kind):
        return dict(getattr(kind, "_field_defaults", {}))
    return {
        field.name: field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
        for field in dataclasses.fields(kind)
        if field.default is not dataclasses.MISSING or field.default_factory is not dataclasses.MISSING
    }


def _object(module: str, name: str, state: dict[str, Any]) -> Any:
    """emdlab's own records come back as themselves, and any other as a namespace of its fields."""
    try:
        kind: Any = getattr(import_module(module), name, None) if module.startswith("emdlab.") else None
    except ImportError:
        kind = None
    names, whole = _field_names(kind), _later_fields(kind) | state
    if names is None or set(names) != whole.keys():
        return SimpleNamespace(**state)
    if issubclass(kind, tuple):
        return kind(**whole)
    rebuilt = object.__new__(kind)
    for field, value in whole.items():
        object.__setattr__(rebuilt, field, value)
    return rebuilt
