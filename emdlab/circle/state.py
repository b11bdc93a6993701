"""What a sketch stores: linear functions of the stream, and their byte format.

Version 1, which every later release reads. Numbers are little-endian; signed ones are two's complement.

    offset  type         content
    0       8 bytes      `EMDSKTCH`
    8       u16          version: 1
    10      u16          method: 0 line, 1 paper, 2 shift
    12      u64          period, or length
    20      2 x f64      eps, delta
    36      u64          seed
    44      2 x u32      rows, cuts
    52      2 x i64      counts of `a` and `b`
    68      i128         the sum of `b`'s wrapped positions, less that of `a`'s
    84      rows x i128  for each row, the sum of `prefix(x)` over `b`, less that over `a`, modulo 2^128
            cuts x i64   for each cut p in rising order, the count of `a` below p, less that of `b`
            32 bytes     SHA-256 of all that precedes it

The cuts are consecutive 16-byte unsigned integers from SHAKE-256 of `cuts` followed by the seed's 8 bytes,
each modulo the period. `prefix(x)` is 2^20 times the sum of the row's Cauchy variables below x. It needs
only 64-bit integers and basic IEEE 754 double arithmetic, evaluated as written and without fused
operations. So it depends on no library and no platform.

    word(key, i):                                        all modulo 2^64 (SplitMix64)
        w = key + (i + 1) * 0x9E3779B97F4A7C15
        w = (w xor w >> 30) * 0xBF58476D1CE4E5B9
        w = (w xor w >> 27) * 0x94D049BB133111EB
        return w xor w >> 31

    draw(node, parent):                                  doubles
        for attempt = 0, 1, ...:
            w = word(word(word(word(seed, 0), node), attempt), row)
            x = (bits 32 to 63 of w, signed, + 0.5) / 2^31
            y = (bits 1 to 31 of w + 0.5) / 2^31
            r = x*x + y*y;  c = x / y;  z = parent / 2^19;  half = round_to_even(c * 2^20)
            if node = 0:
                if r <= 1: return half
            else if r * (2 * (2 + c*c + (z - c)*(z - c))) <= 4 + z*z:
                return 2*parent - half if bit 0 of w is set, else half

    prefix(x):                                           total is an exact integer
        total = 0;  node = 1;  value = draw(0, 0)
        for h = bit_length(period) - 1 down to 0:
            left = draw(node, value)
            if bit h of x is set: total += left * 2^h;  node = 2*node + 1;  value = 2*value - left
            else:                 node = 2*node;  value = left
        return total
"""

from __future__ import annotations

import hashlib
import operator
import struct
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from emdlab.circle.cauchy import Counters, added, prefix_sums
from emdlab.circle.sizing import Size
from emdlab.circle.tokens import Tokens
from emdlab.errors import InputError
from emdlab.geometry.arrays import Ints

MAGIC = b"EMDSKTCH"
VERSION = 1
_METHODS = ("line", "paper", "shift")
_HEADER = struct.Struct("<8sHHQddQIIqq16s")
_DIGEST_BYTES = 32


class Parameters(NamedTuple):
    """Sketches merge if all of these agree."""

    method: str
    period: int
    eps: float
    delta: float
    seed: int
    rows: int
    cuts: int


def stored_bytes(size: Size) -> int:
    return _HEADER.size + 16 * size.rows + 8 * size.cuts + _DIGEST_BYTES


def draw_cuts(parameters: Parameters) -> Ints:
    """Theorem 4's uniformly random cutting points, sorted. Part of version 1 of the format."""
    stream = hashlib.shake_256(b"cuts" + parameters.seed.to_bytes(8, "little")).digest(16 * parameters.cuts)
    draws = (int.from_bytes(stream[at : at + 16], "little") for at in range(0, len(stream), 16))
    return np.array(sorted(draw % parameters.period for draw in draws), dtype=np.int64)


@dataclass(frozen=True, eq=False)
class State:
    """Immutable, so that an update that fails or is interrupted changes nothing.

    F(x) is the count of `a` less the count of `b` up to x. The descriptions hold once the counts agree.
    """

    parameters: Parameters
    counts: tuple[int, int]
    area: int
    """The sum of F over all positions."""
    counters: Counters
    """Each row's Cauchy variables summed against F."""
    levels: Ints
    """F just before each cut."""

    @classmethod
    def empty(cls, parameters: Parameters) -> State:
        counters = np.zeros((2, parameters.rows), dtype=np.uint64)
        return cls(parameters, (0, 0), 0, counters, np.zeros(parameters.cuts, dtype=np.int64))

    def sums_before(self, positions: Ints, weights: Ints) -> Counters:
        return prefix_sums(
            self.parameters.seed, self.parameters.period, self.parameters.rows, positions, weights
        )

    def absorbing(self, tokens: Tokens, cuts: Ints) -> State:
        """Add tokens, weighted + for `a` and - for `b`, to all but the counts.

        A token raises F from its position on. That is the all-ones vector, which cancels between sides of
        equal counts and is left out, less the positions before it.
        """
        positions, weights = tokens
        running = np.concatenate([[0], np.cumsum(weights)])
        return replace(
            self,
            area=self.area - sum(map(operator.mul, positions.tolist(), weights.tolist())),
            counters=added(self.counters, self.sums_before(positions, -weights)),
            levels=self.levels + running[np.searchsorted(positions, cuts)],
        )

    def __add__(self, other: State) -> State:
        return State(
            self.parameters,
            (self.counts[0] + other.counts[0], self.counts[1] + other.counts[1]),
            self.area + other.area,
            added(self.counters, other.counters),
            self.levels + other.levels,
        )

    def to_bytes(self) -> bytes:
        method, *numbers = self.parameters
        area = (self.area % 2**128).to_bytes(16, "little")
        header = _HEADER.pack(MAGIC, VERSION, _METHODS.index(method), *numbers, *self.counts, area)
        body = header + self.counters.T.astype("<u8").tobytes() + self.levels.astype("<i8").tobytes()
        return body + hashlib.sha256(body).digest()

    @classmethod
    def from_bytes(cls, data: bytes | bytearray | memoryview) -> State:
        if not isinstance(data, bytes | bytearray | memoryview):
            raise InputError(
                f"a sketch is read from bytes, not {type(data).__name__}; pass what to_bytes() gave"
            )
        data = bytes(data)
        if not MAGIC.startswith(data[: len(MAGIC)]):
            raise InputError(
                "these bytes are not an emdlab sketch, or are altered; pass what to_bytes() gave"
            )
        if len(data) < _HEADER.size:
            raise InputError(f"the sketch is truncated after {len(data)} bytes; copy it again")
        _, version, method, period, eps, delta, seed, rows, cuts, *counts, area = _HEADER.unpack_from(data)
        if version != VERSION:
            raise InputError(
                f"the sketch has format version {version}, and this emdlab reads version {VERSION}; "
                "upgrade emdlab, or copy the sketch again if it was altered"
            )
        if len(data) != (expected := stored_bytes(Size(rows, cuts))):
            raise InputError(
                f"the sketch is truncated or altered: it has {len(data):,} bytes and its header calls for "
                f"{expected:,}; copy it again"
            )
        if hashlib.sha256(data[:-_DIGEST_BYTES]).digest() != data[-_DIGEST_BYTES:]:
            raise InputError("the sketch was altered: its checksum does not match; copy it again")
        if method >= len(_METHODS):
            raise InputError(f"the sketch uses method number {method}, which is unknown here; upgrade emdlab")
        counters = np.frombuffer(data, "<u8", 2 * rows, _HEADER.size).reshape(rows, 2)
        return cls(
            Parameters(_METHODS[method], period, eps, delta, seed, rows, cuts),
            (counts[0], counts[1]),
            int.from_bytes(area, "little", signed=True),
            counters.T.astype(np.uint64, order="C"),
            np.frombuffer(data, "<i8", cuts, _HEADER.size + 16 * rows).astype(np.int64),
        )
