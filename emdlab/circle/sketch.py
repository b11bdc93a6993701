"""One-pass linear sketches of the EMD between two streams of integer positions."""

from __future__ import annotations

import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from emdlab.choices import SketchMethod
from emdlab.circle.cauchy import added, as_reals
from emdlab.circle.estimators import Projections, least_over_cuts, least_over_net
from emdlab.circle.sizing import SIZES, Size
from emdlab.circle.state import Parameters, State, draw_cuts, stored_bytes
from emdlab.circle.tokens import as_counts, as_integers, check_seed, check_whole, joined, overflow, tally
from emdlab.claims.brody_liang_sun import CUT_SKETCH, LINE_SKETCH, SHIFT_SKETCH
from emdlab.claims.model import Guarantee, Setting
from emdlab.errors import InputError, check_choice
from emdlab.geometry.arrays import Ints, first_row
from emdlab.limits import require_memory

BUFFERED = 512
"""Distinct positions that may wait for the counters. Their repeats and deletions cost next to nothing."""

_LONGEST = 2**62
_CLAIMS = {"line": LINE_SKETCH, "paper": CUT_SKETCH, "shift": SHIFT_SKETCH}
_NO_TOKENS = (np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64))


def _check_fraction(name: str, value: object) -> float:
    if isinstance(value, numbers.Real) and 1e-100 <= float(value) < 1:
        return float(value)
    raise InputError(f"{name} must be a number between 0 and 1, exclusive (1e-100 at least), not {value!r}")


class _Sketch(ABC):
    """What the sketches on the line and on the circle share: all but the wrapping and the estimator."""

    _methods: ClassVar[tuple[str, ...]]

    def __init__(self, method: str, period: int, eps: float, delta: float, seed: int) -> None:
        eps, delta = _check_fraction("eps", eps), _check_fraction("delta", delta)
        size = SIZES[check_choice("method", method, self._methods)](eps, delta)
        require_memory(6 * stored_bytes(size), "this sketch", "raise eps, or use circular_emd")
        self._start(State.empty(Parameters(method, period, eps, delta, check_seed(seed), *size)))

    def _start(self, state: State) -> None:
        self._state, self._buffer, self._cuts = state, _NO_TOKENS, draw_cuts(state.parameters)

    @property
    def method(self) -> str:
        """ "shift" or "paper" on a circle, and "line" on a line."""
        return self._state.parameters.method

    @property
    def eps(self) -> float:
        """The relative error that the estimate may have."""
        return self._state.parameters.eps

    @property
    def delta(self) -> float:
        """The chance that the error is larger than `eps`."""
        return self._state.parameters.delta

    @property
    def seed(self) -> int:
        """The seed of the hash."""
        return self._state.parameters.seed

    @property
    def rows(self) -> int:
        """The number of 128-bit counters."""
        return self._state.parameters.rows

    @property
    def counts(self) -> tuple[int, int]:
        """The points of `a` and of `b` so far, less those deleted."""
        return self._state.counts

    @property
    def capacity(self) -> int:
        """The most points that a side can hold. It keeps typical counters far below 2^127."""
        return min(2**61, 2**93 // self._state.parameters.period)

    @property
    def nbytes(self) -> int:
        """All state, with the buffer counted as full. No stream changes it."""
        return stored_bytes(Size(self.rows, len(self._cuts))) + self._cuts.nbytes + 16 * BUFFERED

    @property
    def guarantee(self) -> Guarantee:
        """The upper half of the guarantee. The same probability covers estimate >= (1 - eps) x optimum."""
        return _CLAIMS[self.method].guarantee(Setting(d=1, eps=self.eps, delta=self.delta))

    def update(self, side: str, positions: ArrayLike, counts: ArrayLike | None = None) -> None:
        """Add points to one side, or delete them. Large batches are much quicker than single points.

        Parameters
        ----------
        side : {"a", "b"}
            The set that the points belong to.
        positions : int or array_like of int
            Where the points lie.
        counts : int or array_like of int, optional
            How many points lie at each position; 1 by default. A negative count deletes.

        Raises
        ------
        InputError
            If a number is not whole, or the side would pass `capacity`. The sketch then stays as it was.

        Examples
        --------
        >>> sketch = emdlab.CircularSketch(360)
        >>> sketch.update("a", [10, 20], counts=[5, 1])
        >>> sketch.update("a", 10, counts=-2)
        >>> sketch.counts
        (4, 0)
        """
        is_a = check_choice("side", side, ("a", "b")) == "a"
        remedy = "round the positions in a finer unit, or use circular_emd"
        places = self._placed(as_integers(positions, "positions", remedy))
        places, weights = tally(
            places, None if counts is None else as_counts(counts, len(places), self.capacity)
        )
        (a_count, b_count), change = self.counts, int(weights.sum())
        totals = self._fitting((a_count + change, b_count) if is_a else (a_count, b_count + change))
        state = replace(self._state, counts=totals)
        buffer = joined(self._buffer, (places, weights if is_a else -weights))
        if len(buffer[0]) > BUFFERED or np.abs(buffer[1]).sum() > self.capacity:
            state, buffer = state.absorbing(buffer, self._cuts), _NO_TOKENS
        self._state, self._buffer = state, buffer

    def merge(self, other: Self) -> None:
        """Add another sketch's stream to this one, in place.

        The result is that of one pass over both streams, to the last bit.

        Parameters
        ----------
        other : CircularSketch or LineSketch
            A sketch of the same class, parameters and seed.

        Raises
        ------
        InputError
            If the parameters differ, or a side would pass `capacity`.

        Examples
        --------
        >>> monday, tuesday = emdlab.CircularSketch(360), emdlab.CircularSketch(360)
        >>> monday.update("a", 10)
        >>> tuesday.update("b", 350)
        >>> monday.merge(tuesday)
        >>> monday.counts
        (1, 1)
        """
        if not isinstance(other, _Sketch):
            raise InputError(f"only a sketch can be merged, not {type(other).__name__}; see from_bytes()")
        for name, ours, theirs in zip(
            Parameters._fields, self._state.parameters, other._state.parameters, strict=True
        ):
            if ours != theirs:
                raise InputError(
                    f"cannot merge sketches of unlike {name} ({ours!r} and {theirs!r}); "
                    "build every shard with the same period, eps, delta, seed and method"
                )
        merged = other._flushed() + self._state  # In this order, `other` may be this sketch.
        self._fitting(merged.counts)
        self._state = merged

    def estimate(self) -> float:
        """Estimate the EMD per point between the two sides.

        Returns
        -------
        float
            Within a factor 1 ± eps of the EMD, with probability at least 1 - delta over the seed.
            Equal sides give exactly 0.

        Raises
        ------
        InputError
            If the sides are empty or hold unequal counts, or points were deleted that were never added.

        Examples
        --------
        >>> sketch = emdlab.CircularSketch(360)
        >>> sketch.update("a", [10, 20])
        >>> sketch.update("b", [380, 10])
        >>> sketch.estimate()
        0.0
        """
        a_count, b_count = self.counts
        if (
            min(self.counts) < 0
            or abs(self._flushed().area) > max(self.counts) * self._state.parameters.period
        ):
            raise InputError(
                f"points were deleted that were never added (the counts are {a_count:,} and {b_count:,}); "
                "add them, or merge the shard that holds them"
            )
        if a_count != b_count:
            raise InputError(
                f"unequal counts: a has {a_count:,} points and b has {b_count:,}; add the missing ones, "
                "or multiply each side's counts by the other's total"
            )
        if a_count == 0:
            raise InputError("the sketch holds no points; update both sides first")
        return self._total_cost(self._state) / a_count

    def to_bytes(self) -> bytes:
        """Write the sketch in its versioned, checksummed format, which every later release reads.

        Returns
        -------
        bytes
            They depend on the parameters and the points, but not on the order in which those arrived.

        Examples
        --------
        >>> len(emdlab.CircularSketch(2**32).to_bytes())
        54276
        """
        return self._flushed().to_bytes()

    @classmethod
    def from_bytes(cls, data: bytes | bytearray | memoryview) -> Self:
        """Open a sketch that `to_bytes` wrote.

        Parameters
        ----------
        data : bytes-like
            The stored sketch.

        Returns
        -------
        CircularSketch or LineSketch
            A sketch that can be updated, merged and asked for its estimate.

        Raises
        ------
        InputError
            If the bytes are damaged, or hold the other class of sketch.

        Examples
        --------
        >>> stored = emdlab.CircularSketch(360).to_bytes()
        >>> emdlab.CircularSketch.from_bytes(stored).period
        360
        """
        state = State.from_bytes(data)
        if state.parameters.method not in cls._methods:
            home = LineSketch if state.parameters.method == "line" else CircularSketch
            raise InputError(f"these bytes hold a {home.__name__}; open them with {home.__name__}.from_bytes")
        sketch = cls.__new__(cls)
        sketch._start(state)
        return sketch

    def __reduce__(self) -> tuple[Callable[[bytes], Self], tuple[bytes]]:
        """Copies, and sketches sent between processes, go through the byte format too."""
        return type(self).from_bytes, (self.to_bytes(),)

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}({self._state.parameters.period}, eps={self.eps:g}, delta={self.delta:g}, "
            f"seed={self.seed}, method={self.method!r}, counts={self.counts}, nbytes={self.nbytes})"
        )

    def _flushed(self) -> State:
        if len(self._buffer[0]):
            self._state, self._buffer = self._state.absorbing(self._buffer, self._cuts), _NO_TOKENS
        return self._state

    def _fitting(self, counts: tuple[int, int]) -> tuple[int, int]:
        if (largest := max(map(abs, counts))) > self.capacity:
            raise overflow(largest, self.capacity)
        return counts

    @abstractmethod
    def _placed(self, positions: NDArray[Any]) -> Ints:
        """Integers as positions in [0, period)."""

    @abstractmethod
    def _total_cost(self, state: State) -> float:
        """The estimate of the paper's EMD, a sum over the matching."""


class LineSketch(_Sketch):
    """Estimate the EMD on a line from one pass over a stream (Brody, Liang and Sun, Theorem 1).

    It has the methods of `CircularSketch`, but positions do not wrap.

    Parameters
    ----------
    length : int
        Positions run from 0 to ``length - 1``. It may be up to 2^62.
    eps : float, default 0.1
        The relative error that the estimate may have. Space grows as 1 / eps^2.
    delta : float, default 0.01
        The chance, over the seed, that the error is larger.
    seed : int, default 0
        The seed of the hash. Only sketches with the same parameters and seed can be merged.

    Raises
    ------
    InputError
        If a parameter is out of range, or the sketch would not fit into memory.

    Examples
    --------
    >>> sketch = emdlab.circle.LineSketch(1000)
    >>> sketch.update("a", 10)
    >>> sketch.update("b", 990)
    >>> 0.9 * 980 <= sketch.estimate() <= 1.1 * 980
    True
    """

    _methods = ("line",)

    def __init__(self, length: int, eps: float = 0.1, delta: float = 0.01, seed: int = 0) -> None:
        super().__init__("line", check_whole("length", length, 1, _LONGEST), eps, delta, seed)

    @property
    def length(self) -> int:
        """The number of positions on the line."""
        return self._state.parameters.period

    def _placed(self, positions: NDArray[Any]) -> Ints:
        outside = (positions < 0) | (positions >= self.length)
        if outside.any():
            row = first_row(outside)
            raise InputError(
                f"positions: row {row} holds {positions[row]}, outside 0 to {self.length - 1}; "
                "shift the positions, or make the line longer"
            )
        return positions.astype(np.int64, copy=False)

    def _total_cost(self, state: State) -> float:
        return float(np.median(np.abs(as_reals(state.counters))))


class CircularSketch(_Sketch):
    """Estimate the EMD on a circle from one pass over a stream, in space that the stream does not change.

    Positions are integers, and wrap at `period`. Points of the two sides may arrive in any order and may
    be deleted again. Sketches of parts of a stream can be merged.

    Parameters
    ----------
    period : int
        The circumference, up to 2^62.
    eps : float, default 0.1
        The relative error that the estimate may have. Space grows as 1 / eps^2.
    delta : float, default 0.01
        The chance, over the seed, that the error is larger.
    seed : int, default 0
        The seed of the hash. Only sketches with the same parameters and seed can be merged.
    method : {"shift", "paper"}, default "shift"
        "paper" is Brody, Liang and Sun's Theorem 4, with all cuts on one shared L1 sketch. "shift" needs
        no cuts, and has the same guarantee from far fewer counters.

    Raises
    ------
    InputError
        If a parameter is out of range, or the sketch would not fit into memory.

    Examples
    --------
    >>> sketch = emdlab.CircularSketch(1000)
    >>> sketch.update("a", 10)
    >>> sketch.update("b", 990)
    >>> 0.9 * 20 <= sketch.estimate() <= 1.1 * 20
    True
    """

    _methods = ("shift", "paper")

    def __init__(
        self,
        period: int,
        eps: float = 0.1,
        delta: float = 0.01,
        seed: int = 0,
        method: SketchMethod = "shift",
    ) -> None:
        super().__init__(method, check_whole("period", period, 1, _LONGEST), eps, delta, seed)

    @property
    def period(self) -> int:
        """The circumference."""
        return self._state.parameters.period

    @property
    def cuts(self) -> Ints:
        """Theorem 4's cutting points, sorted. `shift` has none."""
        return self._cuts.copy()

    def _placed(self, positions: NDArray[Any]) -> Ints:
        if positions.min(initial=0) < 0 or positions.max(initial=0) >= self.period:
            positions = positions % self.period
        return positions.astype(np.int64, copy=False)

    def _total_cost(self, state: State) -> float:
        # F may be huge and nearly constant, so its rounded mean comes off before anything becomes a float.
        base = (2 * state.area + self.period) // (2 * self.period)
        end = np.array([self.period], dtype=np.int64)
        lowered = added(state.counters, state.sums_before(end, np.array([-base], dtype=np.int64)))
        projections = Projections(as_reals(lowered), as_reals(state.sums_before(end, np.ones_like(end))))
        if self.method == "paper":
            return least_over_cuts(projections, (state.levels - base).astype(np.float64))
        mean = (state.area - base * self.period) / self.period
        return least_over_net(projections, mean, self.period, self.eps, self.delta)
