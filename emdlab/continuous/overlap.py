"""Removing the mass that two sets have in common.

The EMD under a norm depends only on the difference of the two distributions, so some optimal plan leaves
their common part where it is.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emdlab.continuous.arrangement import ELEVATION, Arrangement, arrange, meeting
from emdlab.continuous.cells import Cells
from emdlab.continuous.clipping import BLUR, Charts
from emdlab.continuous.plan import Moves
from emdlab.geometry.arrays import Floats, sums_by
from emdlab.transport.sparse.flows import Flow, deal
from emdlab.transport.sparse.pricing import Stop

_THINNEST = 1e-9
"""Thinner objects are left as they are: rounding blurs their sides too much."""


class Overlap(NamedTuple):
    a: Cells
    b: Cells
    """What is left of each set, with equal masses."""
    staying: list[Moves]
    """The common part's share of the plan. Empty if nothing is removed."""
    error: float = 0.0
    """A bound on the mass that rounding may have misplaced."""


def without_overlap(a: Cells, b: Cells, max_cells: int, stop: Stop) -> Overlap:
    """Cut the objects where others begin and end, and take the lesser density off both sets everywhere.

    Nothing is removed if that would take more than `max_cells` cells.
    """
    untouched = Overlap(a, b, [])
    if a.order != b.order:
        return untouched
    objects = Cells.joined([a, b])
    charts, in_a = Charts.of(objects.vertices), np.arange(len(objects)) < len(a)
    solid = charts.widths >= _THINNEST
    sides = np.flatnonzero(solid & in_a), np.flatnonzero(solid & ~in_a)
    pairs = meeting(objects.vertices, charts, *sides, max_cells, stop)
    if not 0 < len(pairs[0]) <= max_cells:
        return untouched
    chosen = np.unique(pairs)
    found = arrange(objects.vertices, charts, chosen, max_cells // 2, stop)
    if found is None:
        return untouched
    whole = np.ones(len(objects), dtype=bool)
    whole[chosen] = False
    shared_rests, moves = _cancelled(objects, objects.masses / charts.measures, in_a, found)
    rests = [
        Cells.joined([objects[whole & mine], rest])
        for mine, rest in zip((in_a, ~in_a), shared_rests, strict=True)
    ]
    if moves is None or 2 * len(moves.a) + sum(map(len, rests)) > max_cells:
        return untouched
    (rest_a, rest_b), (a_mass, b_mass) = rests, (rest.masses.sum() for rest in rests)
    error = _misplaced(objects, charts, found)[chosen].sum() + abs(a_mass - b_mass)
    if min(a_mass, b_mass) <= error:
        return Overlap(a[:0], b[:0], [moves], float(error + a_mass + b_mass))
    return Overlap(rest_a, rest_b.with_masses(rest_b.masses * (a_mass / b_mass)), [moves], float(error))


def _cancelled(
    objects: Cells, densities: Floats, in_a: NDArray[np.bool_], found: Arrangement
) -> tuple[list[Cells], Moves | None]:
    """Each object puts a layer of mass on its faces. Returns each set's layers less what stays, and that."""
    order = np.argsort(found.covered, kind="stable")
    order = order[found.measures[found.covered[order]] > 0]
    face, source = found.covered[order], found.covering[order]
    layers = Cells(found.faces[face], found.measures[face] * densities[source], objects.owners[source])
    totals = [sums_by(face, layers.masses * mine[source], len(found.faces)) for mine in (in_a, ~in_a)]
    shared = np.where(np.minimum(*totals) > 1e-12 * np.maximum(*totals), np.minimum(*totals), 0.0)
    rests, stays = [], []
    for mine in (in_a, ~in_a):
        own, faces = layers[mine[source]], face[mine[source]]
        staying = _first_of_each_face(own.masses, faces, shared)
        rests.append(own.with_masses(own.masses - staying)[staying < own.masses])
        stays.append((own.with_masses(staying)[staying > 0], faces[staying > 0]))
    if not shared.any():
        return rests, None
    (a, a_faces), (b, b_faces) = stays
    rows, columns, common = deal(Flow(b_faces, np.arange(len(b)), b.masses), a.masses, a_faces)
    return rests, Moves.paired(a[rows].with_masses(common), b[columns].with_masses(common))


def _first_of_each_face(masses: Floats, faces: np.ndarray, wanted: Floats) -> Floats:
    """How much of each layer is taken when each face's `wanted` mass comes from its first layers."""
    taken, left = np.zeros(len(masses)), wanted.copy()
    ranks = np.arange(len(faces)) - np.searchsorted(faces, faces)
    for rank in range(ranks.max(initial=0) + 1):
        layer = np.flatnonzero(ranks == rank)
        share, mass = left[faces[layer]], masses[layer]
        taken[layer] = np.where(share >= mass * (1 - 1e-13), mass, np.where(share > mass * 1e-13, share, 0.0))
        left[faces[layer]] -= taken[layer]
    return taken


def _misplaced(objects: Cells, charts: Charts, found: Arrangement) -> Floats:
    """For each object, a bound on the mass by which it differs from the faces that stand for it.

    The faces are disjoint, so the difference is at most the gap between the two measures plus twice what
    sticks out. A face whose barycentric coordinates are at least -t lies in the object enlarged by the
    factor 1 + (s + 1) t. Faces slightly off the object's flat are charged as if that share were misplaced.
    """
    order, source = objects.order, found.covering
    shares = found.measures[found.covered] / charts.measures[source]
    depth = -charts.coordinates(source, found.faces[found.covered]).min(axis=(1, 2), initial=0.0)
    outside = np.minimum(shares, (1 + (order + 1) * depth) ** order - 1)
    gap = np.abs(np.bincount(source, shares, len(objects)) - 1)
    blur = BLUR * order * (order + 1) / charts.widths + ELEVATION * (order < objects.dim)
    return objects.masses * (gap + 2 * np.bincount(source, outside, len(objects)) + blur)
