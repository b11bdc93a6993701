"""Check a proof that emdlab wrote: `python checker.py FILE`. Exits with 0 if it is proved, and else with 1.

FILE is a proof (.npz) that lower <= optimum <= value, or a saved worst case (.json) with its ratio. This file
needs only NumPy, and may be copied anywhere. It searches for nothing and takes nothing in FILE on trust. The
lemmas that it cites are proved in docs/proof-lemmas.md, and docs/proof-format.md specifies the files.
"""

import itertools
import json
import math
import sys
import time
import zipfile
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Entries = Mapping[str, Any]
FORMAT, VERSION = "emdlab-proof", 1
MASS_COSTS, PAIRING_COSTS = ("emd", "ptd", "w2"), ("matching", "bottleneck", "hausdorff")
ROUNDING = 2.0**-43  # A computed place is off by less than this share of the sizes at hand (see "Rounding").
TINY = 2.0**-300  # Added to the allowances for rounding, so that they also cover underflow.
MOST_BYTES, MOST_DEPTH, BLOCK = 2**28, 2000, 2**15  # These bound the memory that a check takes.


class Refusal(Exception):
    """The file does not prove what it claims. The message says why."""


def require(condition: Any, reason: str) -> None:
    if not condition:
        raise Refusal(reason)


def numbers(entries: Entries, name: str, *shape: int | None) -> Array:
    """An entry as finite doubles of the given shape, in which None stands for any length."""
    array = np.asarray(entries[name])
    fits = array.ndim == len(shape) and all(k in (None, array.shape[axis]) for axis, k in enumerate(shape))
    require(fits and np.can_cast(array.dtype, float), f"{name} has the wrong type or shape, {array.shape}")
    require(np.isfinite(array).all(), f"{name} holds a NaN or an infinity")
    is_exact = array.dtype.kind == "f" or ((array <= 2**53) & (array >= -(2**53))).all()
    require(is_exact, f"{name} holds an integer beyond 2^53, which a double would round")
    return array.astype(float)


def norm(vectors: Array, p: float = 2) -> Array:
    """The L_p lengths of vectors whose coordinates run along the first axis."""
    if p == 2:
        return np.sqrt(np.einsum("i...,i...->...", vectors, vectors))
    top = np.abs(vectors).max(axis=0)
    return top if p == math.inf else top * ((np.abs(vectors) / (top + (top == 0))) ** p).sum(0) ** (1 / p)


class Side(NamedTuple):
    points: Array  # One column for each point that has weight, in multiples of the statement's unit.
    exact_mass: Array  # A plan moves a mass of 1, and at most this fraction at each point.
    mass: Array  # The same, rounded to doubles.
    labels: Array  # Mass moves only between equal labels.
    whole: bool  # Whether the masses sum to 1, so that every plan moves all of this set.


class Statement:
    """Which optimum is meant: the least, over motions of b and plans, of mean(length^power)^(1 / power)."""

    def __init__(self, entries: Entries, costs: tuple[str, ...] = MASS_COSTS) -> None:
        self.under, self.cost, self.p = str(entries["under"]), str(entries["cost"]), float(entries["p"])
        self.power, self.reflections = 2 if self.cost == "w2" else 1, bool(entries["reflections"])
        self.turns = self.under in ("rotation", "rigid", "similarity")
        least, most = map(float, entries["scale_range"]) if self.under == "similarity" else (1.0, 1.0)
        self.scales, keep, pairs = (least, most), float(entries["keep"]), self.cost in PAIRING_COSTS
        partial = pairs or (self.cost == "emd" and bool(entries["partial"]))
        require(self.turns or (self.under in ("none", "translation") and not self.reflections), "bad motion")
        require(self.cost in costs and self.p >= 1 and 0 < keep <= 1, "the cost, p or keep is out of range")
        require(0 <= least <= most, "scale_range is no range of scales")
        self.dim = numbers(entries, "a_points", None, None).shape[1]
        points = [numbers(entries, f"{name}_points", None, self.dim) for name in "ab"]
        self.unit = math.ldexp(1.0, math.frexp(max(np.abs(each).max() for each in points))[1])
        require(all((x / self.unit * self.unit == x).all() for x in points), "the coordinates underflow")
        weights, labels = [], []
        for k, name in enumerate("ab"):
            given = numbers(entries, f"{name}_weights", len(points[k]))
            require(given.min() >= 0 < given.max(), f"{name} has a negative weight, or no positive one")
            points[k] = np.ascontiguousarray(points[k][given > 0].T / self.unit)
            weights.append(np.array([Fraction(1 if pairs else each) for each in given[given > 0].tolist()]))
            labels.append(np.asarray(entries[f"{name}_labels"], str).reshape(len(given))[given > 0])
        totals, kinds = [each.sum() for each in weights], np.unique(np.concatenate(labels))
        require(partial or self.cost != "emd" or math.isclose(*totals, rel_tol=1e-5), "the totals differ")
        shares, movable = [weights[k] / (min(totals) if partial else totals[k]) for k in (0, 1)], Fraction(0)
        for kind in kinds:
            in_a, in_b = (shares[k][labels[k] == kind].sum() for k in (0, 1))
            if keep == 1 and not partial:  # A label's two totals must agree but for rounding. Make it exact.
                require(math.isclose(in_a, in_b, rel_tol=1e-5), f"the totals of the label '{kind}' differ")
                shares[1][labels[1] == kind] *= in_a / in_b
            movable += min(shares[k][labels[k] == kind].sum() for k in (0, 1))
        require(keep <= movable * (1 + 1e-9), "the labels do not let so much of the mass move")
        self.a, self.b = (
            Side(points[k], mass, mass.astype(float), np.searchsorted(kinds, labels[k]), mass.sum() == 1)
            for k, mass in enumerate(np.minimum(x / min(Fraction(str(keep)), movable), 1) for x in shares)
        )
        n, m = len(self.a.mass), len(self.b.mass)
        self.slack = 2.0**-50 * (n + m + self.dim + 32)  # Above the relative rounding of a length or a sum.
        self.text = f"for {n} and {m} points in dimension {self.dim}, with cost={self.cost}, p={self.p}, "
        self.text += f"under={self.under}, reflections={self.reflections}, scale in [{least}, {most}], "
        self.text += f"{keep=}, {partial=}, by_label={len(kinds) > 1}"


def moved_by(claim: Statement, entries: Entries) -> tuple[Array, float]:
    """Where the file's motion puts b, and how far that is from where an exactly allowed motion puts it."""
    rotation, scale = numbers(entries, "rotation", claim.dim, claim.dim), float(numbers(entries, "scale"))
    shift, allowed = numbers(entries, "translation", claim.dim) / claim.unit, np.clip(scale, *claim.scales)
    defect = np.linalg.norm((rotation.T @ rotation if claim.turns else rotation) - np.eye(claim.dim))
    require(defect < 1e-6, f"the matrix is no rotation that under={claim.under} allows")
    require(claim.reflections or np.linalg.det(rotation) > 0, "the motion reflects, which is not allowed")
    require(abs(scale - allowed) <= 1e-6 * allowed, f"the scale {scale} is not allowed")
    require(claim.under not in ("none", "rotation") or not shift.any(), "the motion may not shift")
    if claim.under == "none":
        return claim.b.points, 0.0
    size = allowed * (norm(claim.b.points).max() + TINY) + norm(shift) + TINY
    error = (defect + 2.0**-51 * (claim.dim + 2) ** 2) * size * claim.dim ** max(1 / claim.p - 0.5, 0)
    return allowed * (rotation @ claim.b.points) + shift[:, None], float(error)


def plan_cost(claim: Statement, entries: Entries) -> tuple[float, float]:
    """The computed cost of the file's motion and plan, and a proved upper bound on it (Lemma 1)."""
    a, b, (moved, error) = claim.a, claim.b, moved_by(claim, entries)
    rows, columns, shares = numbers(entries, "plan", None, 3).T
    exist = np.isin(rows, np.arange(len(a.mass))).all() and np.isin(columns, np.arange(len(b.mass))).all()
    require(exist and shares.min() > 0, "the plan names a point that does not exist, or moves no mass")
    rows, columns = rows.astype(int), columns.astype(int)
    require((a.labels[rows] == b.labels[columns]).all(), "the plan joins points of different labels")
    lengths, excess = norm(a.points[:, rows] - moved[:, columns], claim.p), Fraction(0)
    if claim.cost in ("bottleneck", "hausdorff"):  # Only worst cases have these costs: the longest pair.
        paired = len(rows) == len(set(rows)) == len(set(columns)) == min(len(a.mass), len(b.mass))
        require(paired if claim.cost == "bottleneck" else len(set(rows)) == len(a.mass), "pairs are missing")
        return lengths.max(), (lengths.max() + error + TINY) * (1 + claim.slack)
    exact = np.array([Fraction(share) for share in shares.tolist()])
    exact /= exact.sum()
    for side, ends in ((a, rows), (b, columns)):
        np.subtract.at(room := side.exact_mass.copy(), ends, exact)
        excess -= room[room < 0].sum()
    require(excess < 1e-4, f"the plan does not fit the weights: {float(excess):.3g} of it is in excess")
    mean = math.fsum(exact.astype(float) * lengths**claim.power)
    diameter = norm(np.ptp(np.hstack([a.points, moved]), axis=1), claim.p)
    repaired = (mean + float(excess) * diameter**claim.power) ** (1 / claim.power)
    return mean ** (1 / claim.power), (repaired + error + TINY) * (1 + claim.slack)


def dual_bound(claim: Statement, a: Side, b: Side, f: Array, g: Array, terms: Array | float = 0.0) -> Array:
    """For each row of f and g with f[i] + g[j] <= cost[i, j], a lower bound on every plan (Lemma 2)."""
    bound, each = np.zeros(len(f)), np.arange(len(f))
    for values, mass in ((f, a.mass), (g, b.mass)):
        order = values.argsort(axis=1)  # Any level is valid. The best is where the cheapest points weigh 1.
        level = values[each, order[each, (mass[order].cumsum(axis=1)[:, :-1] < 1).sum(axis=1)]]
        bound += level + np.minimum(values - level[:, None], 0) @ mass
    size = np.abs(f).max(axis=1) + np.abs(g).max(axis=1) + terms  # `terms` bounds the parts of the costs.
    return bound - claim.slack * (a.mass.sum() + b.mass.sum()) * size - TINY**2


def row_minima(a: Side, b: Side, moved: Array, g: Array, p: float, cost_of: Callable[..., Array]) -> Array:
    """The greatest f that fits g, for k placements of b: `moved` is (dim, k, m), g is (k, m) and f (k, n)."""
    step, f = max(1, 3 * BLOCK // moved.size), np.empty((len(a.mass), len(g)))
    for rows in (slice(first, first + step) for first in range(0, len(f), step)):
        table = cost_of(norm(a.points[:, rows, None, None] - moved[:, None], p)) - g
        f[rows] = table.min(2, where=a.labels[rows, None, None] == b.labels, initial=np.inf)
    return np.minimum(f, f.max(axis=0, where=f < np.inf, initial=-np.inf)).T  # Finite, if b lacks a label.


def cost_from_below(claim: Statement, entries: Entries, progress: Callable[[float], object] = float) -> float:
    """A lower bound on the cost of the file's one motion, under any plan (Lemmas 2 and 8)."""
    a, b, (moved, error), done = claim.a, claim.b, moved_by(claim, entries), itertools.count()
    g = np.zeros(len(b.mass)) if claim.cost == "hausdorff" else numbers(entries, "potentials", len(b.mass))
    longest = claim.cost in ("bottleneck", "hausdorff")
    threshold = float(numbers(entries, "threshold")) / claim.unit if longest else math.nan

    def cost_of(lengths: Array) -> Array:
        progress(next(done) * len(lengths) / len(a.mass))
        lengths = np.maximum(lengths * (1 - claim.slack) - error - TINY, 0)
        return 1.0 * (lengths >= threshold) if longest else lengths**claim.power

    f = row_minima(a, b, moved[:, None], g[None], claim.p, cost_of)
    bound = f.max() if claim.cost == "hausdorff" else dual_bound(claim, a, b, f, g[None])[0]
    return threshold * (bound > 0) if longest else max(bound, 0) ** (1 / claim.power) * (1 - 2.0**-50)


def rotations(angles: Array) -> Array:
    """Rx(alpha) Ry(beta) Rz(gamma), for each row of three angles."""
    turns = np.tile(np.eye(3), (3, len(angles), 1, 1))
    for axis, turn in enumerate(turns):
        i, j, cos, sin = (axis + 1) % 3, (axis + 2) % 3, np.cos(angles[:, axis]), np.sin(angles[:, axis])
        turn[:, i, i], turn[:, i, j], turn[:, j, i], turn[:, j, j] = cos, -sin, sin, cos
    return turns[0] @ turns[1] @ turns[2]


def centred(side: Side) -> Side:
    near = side.points - side.points[:, :1]  # After this step, rounding is relative to the set's radius.
    return side._replace(points=near - [[math.fsum(row * side.mass) / math.fsum(side.mass)] for row in near])


class Cover:
    """The first boxes, which hold an optimal motion if the optimum is below the ceiling (Lemmas 3 and 4).

    A box is a frame, and the least and the greatest of (shift x, y, z, alpha, beta, gamma, scale).
    """

    def __init__(self, claim: Statement, entries: Entries) -> None:
        self.claim, self.ceiling = claim, float(numbers(entries, "ceiling")) / claim.unit + TINY
        require(claim.dim <= 3 and claim.p == 2, "boxes of motions are for L_2 in up to 3 dimensions")
        tilt, spin = 0.7854 * (claim.turns and claim.dim == 3), 3.1416 * (claim.turns and claim.dim > 1)
        exchanged, axes = bool(entries["exchanged"]), numbers(entries, "axes", 3)
        require(not exchanged or claim.under != "similarity", "a similarity cannot exchange the sets")
        require(np.abs(axes).max() <= (4 if tilt else 0), "axes is out of range")
        sides = (claim.b, claim.a) if exchanged else (claim.a, claim.b)
        self.a, self.b = a, b = [side if claim.under == "rotation" else centred(side) for side in sides]
        self.z = z = rotations(axes[None])[0, :, : claim.dim] @ b.points
        self.radius, self.lever, self.a_radius = norm(z), norm(z[:2]), norm(a.points).max()
        moments, self.mean_square = np.abs((z * b.mass) @ z.T), math.fsum(b.mass * self.radius**2)
        self.inertia = ((moments + moments.diagonal()) * (1 - np.eye(3))).sum(axis=1)
        self.inertia += 4 * claim.slack * self.mean_square

        low, high = claim.scales if b.points.any() else (claim.scales[0], claim.scales[0])
        if low < high and a.whole and b.whole:
            a_mean, a_error = math.fsum(a.mass * norm(a.points)), 2 * self.ceiling + ROUNDING * self.a_radius
            b_mean, b_error = math.fsum(b.mass * self.radius), ROUNDING * self.radius.max() + TINY
            low = max(low, (a_mean - a_error) / (b_mean + b_error))
            high = max(low, min(high, (a_mean + a_error) / (b_mean - b_error) if b_mean > b_error else high))
        require(high <= 2.0**100, "the scale has no limit that can be worked with")
        scales = [(low, high), *((end, end) for end in claim.scales if low < high and end in (low, high))]
        sizes = (a, self.a_radius), (b, high * self.radius.max())
        drift = sum(size * (min(math.fsum(side.mass) - 1, 1) + ROUNDING) for side, size in sizes)
        self.shift = (claim.under != "rotation") * (drift + (self.ceiling if claim.power == 1 else TINY))
        widths = [self.shift * (axis < claim.dim) for axis in range(3)] + [tilt, tilt, spin]
        faces = [np.roll(np.diag([1.0, sign, sign]), k, axis=0) for k in range(3) for sign in (1, -1)]
        mirrors = [np.eye(3), np.diag([-1.0, 1, 1])][: 1 + claim.reflections]
        self.frames = np.array([mirror @ face for mirror in mirrors for face in faces[: 6 if tilt else 1]])
        boxes = [([*(-width for width in widths), least], [*widths, most]) for least, most in scales]
        self.first_boxes = [(frame, *box) for box in boxes for frame in range(len(self.frames))]

    def leaf_boxes(self, splits: Iterator[Any]) -> Iterator[tuple[int, list[float], list[float]]]:
        """Follow the splits depth first. The halves of a box share a face, so the leaves leave no hole."""
        waiting = self.first_boxes[::-1]
        for axis in splits:
            require(waiting, "there are more splits than the first boxes use")
            require(axis in range(-1, 7) and len(waiting) < MOST_DEPTH, "a split is out of range or too deep")
            frame, low, high = waiting.pop()
            if (axis := int(axis)) < 0:
                yield frame, low, high
            else:
                middle = (low[axis] + high[axis]) / 2
                waiting.append((frame, [*low[:axis], middle, *low[axis + 1 :]], high))
                waiting.append((frame, low, [*high[:axis], middle, *high[axis + 1 :]]))
        require(not waiting, "the splits end early, so some motions are not covered")

    def measure(self, frames: Array, low: Array, high: Array) -> tuple[Array, Array, Array, Array]:
        """For each box, where its centre puts b, and each point's reach, bend and spread (Lemma 5)."""
        centre = (low + high) / 2
        half = np.maximum(high - centre, centre - low)
        shift, scale, growth = centre[:, :3], centre[:, 6:], half[:, 6:]
        turned = self.frames[frames] @ rotations(centre[:, 3:6]) @ self.z
        in_ball = (1 + ROUNDING) * self.shift**2 + (np.abs(shift) * (2 * half[:, :3] - np.abs(shift))).sum(1)
        slide = np.sqrt(np.minimum((half[:, :3] ** 2).sum(axis=1), np.maximum(in_ball, 0)))[:, None]
        tilt = np.hypot(half[:, 3:4], half[:, 4:5])
        spin = half[:, 5:6] + half[:, 3:4] * np.sin(np.abs(centre[:, 4:5]) + half[:, 4:5])
        chord = 2 * np.sin(np.minimum(np.hypot(tilt, spin), math.pi) / 2)
        turn = np.minimum(chord * self.radius, tilt * self.radius + spin * self.lever)
        error = ROUNDING * (self.a_radius + self.shift + (scale + growth) * self.radius.max()) + TINY
        reach = slide + np.sqrt((growth * self.radius) ** 2 + scale * (scale + growth) * turn**2) + error
        bend, spread = scale * chord * turn / 2 + error, reach**2
        if self.b.whole:
            across, along = self.inertia[:2].max(), self.inertia[2]
            mean_turn = np.minimum(chord**2 * max(across, along), across * tilt**2 + along * spin**2)
            mean_swing = growth**2 * self.mean_square + scale * (scale + growth) * mean_turn
            spread = np.broadcast_to((np.sqrt(slide**2 + mean_swing) + error) ** 2, reach.shape)
        return (scale * turned.transpose(1, 0, 2) + shift.T[..., None])[: self.claim.dim], reach, bend, spread

    def relaxed(self, length: Array, reach: Array, w: Array, mu: Array) -> Array:
        """A pair's relaxed cost, before the loss of its point of b (Lemma 7)."""
        if self.claim.power == 2:
            return (1 - w) * np.maximum(length - reach, 0) ** 2 + w * length**2
        step = np.minimum(length, np.where(2 * mu * reach > 1 - w, (1 - w) / (2 * mu + (mu == 0)), reach))
        on_the_line, at_zero = length + (mu * step - (1 - w)) * step, (mu * length - w) * length
        on_the_rim = np.sqrt(w * (2 - w) * np.abs(length - reach) * (length + reach)) + mu * reach**2
        other = np.where(length <= reach, at_zero, np.where((1 - w) * length < reach, on_the_rim, np.inf))
        return np.minimum(on_the_line, other)

    def loss(self, w: Array, mu: Array, reach: Array, bend: Array, spread: Array) -> tuple[Array, Array]:
        """What each point of b takes off its relaxed costs (Lemma 7), and a bound on their terms."""
        if self.claim.power == 2:
            return (loss := w * (spread + 2 * self.ceiling * bend.max(axis=1)[:, None])), loss.max(axis=1)
        return (loss := w * bend + mu * spread), (loss + 3 * reach + mu * reach**2).max(axis=1)

    def bounds(self, frames: Array, low: Array, high: Array, leaves: Array) -> Array:
        """For each box, a lower bound on optimum^power if an optimal motion lies in it (Lemmas 6 and 7)."""
        w, mu, g = leaves[:, :1], leaves[:, 1:2], leaves[:, 2:]
        require(((w >= 0) & (w <= 1) & (mu >= 0)).all(), "a leaf's w or mu is out of range")
        moved, reach, bend, spread = self.measure(frames, low, high)
        loss, terms = self.loss(w, mu, reach, bend, spread)
        f = row_minima(self.a, self.b, moved, g + loss, 2, lambda length: self.relaxed(length, reach, w, mu))
        return dual_bound(self.claim, self.a, self.b, f, g, terms)


@np.errstate(all="raise", under="ignore")
def check_proof(entries: Entries, progress: Callable[[float], object] = float) -> str:
    """Return the statement that the entries prove, or raise `Refusal`. `progress` gets the share done."""
    require((str(entries["format"]), entries["version"]) == (FORMAT, VERSION), "this is no proof of format 1")
    claim, lower, value = Statement(entries), *(float(numbers(entries, name)) for name in ("lower", "value"))
    cost, upper = plan_cost(claim, entries)
    is_cost = upper <= value / claim.unit <= upper * (1 + 1e-9) + 8 * (upper - cost) + 1e-323 / claim.unit
    require(is_cost, f"value is {value}, but the motion and the plan cost {cost * claim.unit}")
    require(lower <= value, f"lower, {lower}, is above value")
    if lower > 0 and claim.under == "none":
        reached = cost_from_below(claim, entries, progress)
        require(reached > lower / claim.unit, f"lower is {lower}, but only {reached * claim.unit} is shown")
    elif lower > 0:
        require(lower <= numbers(entries, "ceiling"), f"lower, {lower}, is above the ceiling of the boxes")
        cover, rows, count, done = Cover(claim, entries), iter(entries["leaves"]), len(entries["leaves"]), 0
        boxes, m = cover.leaf_boxes(iter(entries["splits"])), len(cover.b.mass)
        require(entries["leaves"].shape == (count, m + 2), "the leaves have the wrong length")
        while batch := list(itertools.islice(boxes, 1 + BLOCK // (m + 30))):
            require(done + len(batch) <= count, "a leaf is missing: the splits make more than the file holds")
            leaves = numbers({"leaves": list(itertools.islice(rows, len(batch)))}, "leaves", None, m + 2)
            frames, low, high = map(np.array, zip(*batch, strict=True))
            holds = cover.bounds(frames, low, high, leaves) > (lower / claim.unit) ** claim.power
            require(holds.all(), f"leaf {done + holds.argmin()} does not reach lower, {lower}")
            progress((done := done + len(batch)) / count)
        require(done == count, "there are more leaves than the splits make")
    return f"{lower} <= optimum <= {value}\n{claim.text}"


@np.errstate(all="raise", under="ignore")
def check_worst_case(record: Entries) -> str:
    """Show that the algorithm's motion costs at least the recorded ratio times the optimum (Lemma 8)."""
    require(record["format_version"] == VERSION and "proof" in record, "this instance holds no proof")
    sets = {f"{side}_{name}": record[side][name] for side in "ab" for name in ("points", "weights")}
    proof, stated = record["proof"], float(record["measured"]["ratio"])
    claim = Statement(proof["statement"] | sets, MASS_COSTS + PAIRING_COSTS)
    ratio = cost_from_below(claim, proof["algorithm"]) / plan_cost(claim, proof["best"])[1]
    require(ratio >= stated * (1 - 1e-6), f"the ratio is given as {stated}, but only {ratio} is shown")
    return f"the algorithm's motion costs at least {ratio} times the optimum\n{claim.text}"


class Member:
    """An array in the archive. It can be read whole, or row by row in bounded memory."""

    def __init__(self, archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> None:
        self.name, self.file = info.filename.removesuffix(".npy"), archive.open(info)
        require(self.name != info.filename, f"the member {self.name} lacks the suffix .npy")
        is_plain = info.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        require(is_plain and np.lib.format.read_magic(self.file) == (1, 0), f"{self.name} is no plain array")
        self.shape, self.by_columns, self.dtype = np.lib.format.read_array_header_1_0(self.file)
        require(self.dtype.kind in "biufU", f"{self.name} holds neither numbers nor text")
        is_whole = math.prod(self.shape) * self.dtype.itemsize == info.file_size - self.file.tell()
        require(is_whole, f"{self.name} is longer or shorter than its header says")

    def read(self, *shape: int) -> Array:
        require((size := math.prod(shape) * self.dtype.itemsize) <= MOST_BYTES, f"{self.name} is too large")
        return np.ndarray(shape, self.dtype, self.file.read(size), order="F" if self.by_columns else "C")

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Any]:
        require(not self.by_columns, f"{self.name} must be stored row by row")
        for first in range(0, len(self), step := 1 + BLOCK // math.prod(self.shape[1:])):
            block = self.read(min(step, len(self) - first), *self.shape[1:])
            yield from block.tolist() if block.ndim == 1 else block


def check_file(path: str, progress: Callable[[float], object] = float) -> str:
    """Return the statement that the file proves, or raise `Refusal`."""
    try:
        with open(path, "rb") as file:
            if file.peek(64).lstrip().startswith(b"{"):
                require(len(text := file.read(MOST_BYTES // 16)) < MOST_BYTES // 16, "the file is too large")
                return check_worst_case(json.loads(text))
            archive, streamed = zipfile.ZipFile(file), ("splits", "leaves")
            infos = archive.infolist()
            require(len(infos) == len(set(archive.namelist())) < 40, "entries are repeated or too many")
            size = sum(info.file_size for info in infos if info.filename[:-4] not in streamed)
            require(size <= MOST_BYTES, "the entries other than splits and leaves are too large")
            members = (Member(archive, info) for info in infos)
            entries = {
                each.name: each if each.name in streamed else each.read(*each.shape) for each in members
            }
            return check_proof(entries, progress)
    except KeyError as error:
        raise Refusal(f"the entry {error} is missing") from None
    except Exception as error:  # Whatever a damaged file makes go wrong, nothing is proved.
        unreadable = Refusal(f"the file is damaged or unreadable ({type(error).__name__}: {error})")
        raise (error if isinstance(error, Refusal) else unreadable) from None


def main(path: str) -> int:
    shown = [time.monotonic()]

    def show(share: float) -> None:
        if time.monotonic() > shown[0] + 2:
            shown[0] = time.monotonic()
            print(f"checking {path}: {share:.0%}", file=sys.stderr)

    try:
        print(f"PROVED: {check_file(path, show)}")
    except Refusal as reason:
        print(f"NOT PROVED: {path}: {reason}")
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]) if len(sys.argv) == 2 else __doc__)
