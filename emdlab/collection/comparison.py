"""What `pairwise` and `nearest` share: checked collections, and the distance that compares their sets."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from emdlab.errors import InputError, Keyword, check_choice, check_positive
from emdlab.geometry.norms import check_norm
from emdlab.geometry.point_set import PointSet, as_point_set, equal_totals, with_frames_read
from emdlab.geometry.simplex_set import SimplexSet
from emdlab.limits import Budget, ProgressCallback
from emdlab.measuring import Shape, check_support, measure
from emdlab.results import Transport
from emdlab.transport.pairing import PAIRING_COSTS, counted_once
from emdlab.transport.restricted import paired_labels

Collection = Iterable[Any] | Mapping[Any, Any]


class Item(NamedTuple):
    name: str
    """What errors call it."""
    shape: Shape


def named(collection: Collection, name: str) -> list[tuple[str, Any]]:
    """The members of a list, of an (N, n, d) array or of a mapping, each with a name."""
    if isinstance(collection, Mapping):
        members = [(str(key), member) for key, member in collection.items()]
    elif getattr(collection, "ndim", 3) < 3 and np.asarray(collection).dtype != object:
        raise InputError(
            f"{name} is one array of shape {np.asarray(collection).shape}; give a list of sets, or an array "
            f"of shape (sets, points, dimension). If each row is a set on a line, pass list({name})"
        )
    elif isinstance(collection, str | bytes) or not isinstance(collection, Iterable):
        raise InputError(f"{name} must be a list of sets, not a {type(collection).__name__}")
    else:
        members = [(f"{name}[{index}]", member) for index, member in enumerate(collection)]
    if not members:
        raise InputError(f"{name} is empty; give at least one set")
    for label, member in members:
        if isinstance(member, str | os.PathLike):
            raise InputError(f"{label} is the name {str(member)!r}, not a set; open files with emdlab.read")
    return members


@contextmanager
def naming(*items: Item) -> Iterator[None]:
    """Bad input that only a pair shows is reported with the pair's names."""
    try:
        yield
    except InputError as error:
        raise error.about(" against ".join(item.name for item in items)) from None


@dataclass(frozen=True)
class Comparison:
    """The distance from `a` to `b`: `align(a, b, under)`, or without a motion that cost where they lie."""

    under: str | None
    cost: str
    p: float
    options: Mapping[str, Any]

    @classmethod
    def of(cls, under: str | None, cost: str = "emd", p: float = 2, **options: Any) -> Comparison:
        motion = "none" if under is None else under
        check_support(motion, cost, p, options)
        if "eps" in options:
            check_positive("eps", options["eps"])
        Budget(options.get("time_limit"))
        for name in options if motion == "none" and cost in ("w2", *PAIRING_COSTS) else ():
            known = ("eps", "time_limit", "keep", "by_label")
            check_choice(f"option for cost={cost!r} without a motion:", name, known)
        return cls(None if motion == "none" else motion, cost, check_norm(p), options)

    def items(self, members: list[tuple[str, Any]]) -> list[Item]:
        """The members as sets of one dimension, each of which this distance can take."""
        names = [name for name, _ in members]
        read = with_frames_read([given for _, given in members], names)
        items = [
            Item(name, given if isinstance(given, SimplexSet) else as_point_set(given, name))
            for name, given in zip(names, read, strict=True)
        ]
        first = items[0]
        for name, shape in items:
            if shape.dim != first.shape.dim:
                raise InputError(
                    f"{name} has dimension {shape.dim} and {first.name} has dimension {first.shape.dim}; "
                    "give all sets in one space"
                )
            if isinstance(shape, SimplexSet):
                if self.under or self.cost != "emd":
                    raise InputError(
                        f"{name} holds {shape.kind}, which are compared by the EMD without a motion; "
                        "take points from it instead"
                    )
            elif self.cost in PAIRING_COSTS:
                counted_once(shape, name, self.cost)
        for item in items if self.options.get("by_label") else ():
            self._check_labels(first, item)
        return items

    def _check_labels(self, first: Item, item: Item) -> None:
        """A set that cannot be compared is refused before any is solved, even if a bound would skip it."""
        a, b = first.shape, item.shape
        if not isinstance(b, PointSet) or b.labels is None:
            raise InputError(Keyword("by_label", True), f" needs labels, and {item.name} has none")
        assert isinstance(a, PointSet)
        with naming(first, item):
            paired_labels(a, b, partial=self.cost == "emd" and not equal_totals(a, b), keep=self.keep)

    @property
    def keep(self) -> float:
        return float(self.options.get("keep", 1.0))

    def is_symmetric(self, dim: int) -> bool:
        """Whether exchanging the sets keeps the cost. The inverse motion must keep the ground norm."""
        keeps_norm = self.under in (None, "translation") or (
            self.under in ("rotation", "rigid") and (self.p == 2 or dim == 1)
        )
        return keeps_norm and self.cost != "hausdorff" and self.options.get("start") is None

    @property
    def allows_identity(self) -> bool:
        scales = self.options.get("scale_range")
        try:
            return scales is None or bool(scales[0] <= 1 <= scales[1])
        except (TypeError, LookupError):
            return False  # `align` says what is wrong with it.

    def measure(self, first: Item, second: Item, progress: ProgressCallback) -> Transport:
        options = {"progress": progress, **({"n_jobs": 1} if self.under else {}), **self.options}
        with naming(first, second):
            return measure(
                first.shape, second.shape, self.under or "none", cost=self.cost, p=self.p, **options
            )
