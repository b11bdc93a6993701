"""Version 1 of the byte format. The files in stored/ stand for users' data: never write them again."""

import hashlib
import struct
from pathlib import Path

import pytest

from emdlab import CircularSketch, InputError
from emdlab.circle import LineSketch
from emdlab.circle.sizing import SIZES

PERIOD, EPS, DELTA, SEED = 4_000_000_007, 0.75, 0.25, 2**63 + 2012
A, B = [0, 17, 17, 2**31, PERIOD - 1], [5, 10**9, 2**31 + 1, 3 * 10**9, 3 * 10**9]
ESTIMATES = {"line": 1305490826.5852094, "paper": 593141283.7246813, "shift": 537177469.0703709}


def stored(method):
    return (Path(__file__).parent / "stored" / f"{method}-v1.sketch").read_bytes()


def fresh(method):
    if method == "line":
        return LineSketch(PERIOD, EPS, DELTA, SEED)
    return CircularSketch(PERIOD, EPS, DELTA, SEED, method)


@pytest.mark.parametrize("method", ESTIMATES)
def test_a_stored_sketch_opens_and_takes_further_tokens(method):
    new = fresh(method)
    old = type(new).from_bytes(stored(method))
    assert (old.method, old.eps, old.delta, old.seed, old.counts) == (method, EPS, DELTA, SEED, (5, 5))
    assert old.estimate() == pytest.approx(ESTIMATES[method], rel=1e-9)
    new.update("a", A)
    new.update("b", B)
    assert new.to_bytes() == stored(method)
    old.update("a", B)
    old.update("b", A)
    assert old.estimate() == 0


def test_sizes_are_fixed():
    grid = [(eps / 100, 10.0**-digits) for eps in range(1, 100, 7) for digits in (0.5, 1, 2, 6)]
    totals = {method: sum(sum(size(*point)) for point in grid) for method, size in SIZES.items()}
    assert totals == {"line": 1114164, "paper": 27525736, "shift": 1764788}


def word(key, index):
    x = (key + (index + 1) * 0x9E3779B97F4A7C15) % 2**64
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    x = (x ^ x >> 27) * 0x94D049BB133111EB % 2**64
    return x ^ x >> 31


def draw(row, node, parent):
    for attempt in range(1000):
        bits = word(word(word(word(SEED, 0), node), attempt), row)
        upper, lower = struct.unpack(">iI", bits.to_bytes(8, "big"))
        x, y = (upper + 0.5) / 2**31, (lower // 2 + 0.5) / 2**31
        r, c, z = x * x + y * y, x / y, parent / 2**19
        half = float(round(c * 2**20))
        if r <= 1 if node == 0 else r * (2 * (2 + c * c + (z - c) * (z - c))) <= 4 + z * z:
            return 2 * parent - half if node and lower % 2 else half


def prefix(row, position):
    total, node, value = 0, 1, draw(row, 0, 0.0)
    for height in reversed(range(PERIOD.bit_length())):
        left, bit = draw(row, node, value), position >> height & 1
        total += bit * int(left) << height
        node, value = 2 * node + bit, 2 * value - left if bit else left
    return total


@pytest.mark.parametrize("method", ESTIMATES)
def test_plain_python_writes_the_stored_bytes_from_the_manual(method):
    rows, cut_count = SIZES[method](EPS, DELTA)
    stream = hashlib.shake_256(b"cuts" + SEED.to_bytes(8, "little")).digest(16 * cut_count)
    cuts = sorted(int.from_bytes(stream[16 * k : 16 * k + 16], "little") % PERIOD for k in range(cut_count))
    code = ["line", "paper", "shift"].index(method)
    body = b"EMDSKTCH" + struct.pack("<HHQddQIIqq", 1, code, PERIOD, EPS, DELTA, SEED, rows, cut_count, 5, 5)
    sums = [sum(prefix(row, x) for x in B) - sum(prefix(row, x) for x in A) for row in range(rows)]
    body += b"".join((value % 2**128).to_bytes(16, "little") for value in [sum(B) - sum(A), *sums])
    body += b"".join(struct.pack("<q", sum(x < p for x in A) - sum(x < p for x in B)) for p in cuts)
    assert body + hashlib.sha256(body).digest() == stored(method)


def test_every_truncation_and_every_altered_byte_is_refused():
    data = stored("shift")
    for at in range(len(data)):
        with pytest.raises(InputError, match="truncated"):
            CircularSketch.from_bytes(data[:at])
        with pytest.raises(InputError, match="altered"):
            CircularSketch.from_bytes(data[:at] + bytes([data[at] ^ 1 << at % 8]) + data[at + 1 :])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (lambda: stored("shift") + b"\n", "altered"),
        (lambda: b"EMDSKTCH\x02" + stored("shift")[9:], "version 2"),
        (lambda: stored("line"), "LineSketch.from_bytes"),
        (lambda: "day.sketch", "not str"),
    ],
)
def test_other_bytes_are_refused(data, message):
    with pytest.raises(InputError, match=message):
        CircularSketch.from_bytes(data())
