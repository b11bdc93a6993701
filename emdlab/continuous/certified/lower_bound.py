"""A proved lower bound on the EMD between cells, from any guess at the potentials.

If f(x) + g(y) <= |x - y| everywhere, the integrals of f and g sum to at most the cost of every plan. Here
both are affine on each cell, so an integral is the mass times the mean at the vertices. For two cells it
is enough that f(v) + g(w) <= u . (v - w) at all their vertices, for one `u` of dual norm at most 1: both
sides are affine in v and in w, and u . (x - y) <= |x - y|. `lower_to_feasible` lowers f until that holds for
every pair, so the solver's accuracy decides how good the bound is, never whether it is true.
"""

import numpy as np

from emdlab.continuous.cells import Cells
from emdlab.continuous.certified.conjugate import SimplexWorkspace, lower_to_feasible
from emdlab.continuous.costs import distance_at_least
from emdlab.geometry.arrays import Floats, Ints
from emdlab.geometry.norms import norm
from emdlab.transport.sparse.flows import Flow, FlowSolution, headings
from emdlab.transport.sparse.pricing import Stop
from emdlab.transport.sparse.tree import (
    KdTree,
    build_tree,
    spatial_order,
    tangents,
)

_CELLS_PER_CALL, _PAIRS_PER_CALL = 2048, 2_000_000
"""With poor potentials the tree prunes little, and a cell is compared with most of the others."""


def mean_potentials(
    a: Cells, b: Cells, solution: FlowSolution, p: float, stop: Stop
) -> tuple[Floats, Floats]:
    """Each cell's mean of a feasible pair of potentials. Only `b` may consist of points."""
    flow = solution.flow
    a_headings, b_headings = headings(a.centroids, b.centroids, flow, p)
    if b.order == 0:
        return _against_points(a, b, solution, a_headings, b_headings, p, stop), solution.b_potentials
    # Fitting g to a's centroids first makes each cell pay for its own size, and for no other's.
    a_centers = Cells(a.centroids[:, None], a.masses, a.owners)
    g = _fitted(b, b_headings, a_centers, solution.a_potentials[:, None], a_headings, flow.swapped(), p, stop)
    f = _fitted(a, a_headings, b, g, b_headings, flow, p, stop)
    return f.mean(axis=1), g.mean(axis=1)


def _fitted(
    cells: Cells,
    slopes: Floats,
    others: Cells,
    potentials: Floats,
    other_slopes: Floats,
    flow: Flow,
    p: float,
    stop: Stop,
) -> Floats:
    """Vertex potentials on `cells` that are feasible with the given ones on `others`."""
    partners = _partners(flow, len(cells))
    values = _below(cells, others[partners], potentials[partners], p)
    tree = build_tree(spatial_order(others.centroids), others.vertices, potentials, -other_slopes)
    return _conjugated(tree, cells, slopes, partners, values, p, stop)


def _against_points(
    cells: Cells,
    points: Cells,
    solution: FlowSolution,
    slopes: Floats,
    point_slopes: Floats,
    p: float,
    stop: Stop,
) -> Floats:
    """Like `_fitted`, but a cell that one point serves alone takes that point's cone in place of a plane.

    The cone |x - point| - g is convex, so it lies below the plane through its values at the vertices. If
    no other point lowers that plane, the cone is feasible on the whole cell.
    """
    partners, g = _partners(solution.flow, len(cells)), solution.b_potentials[:, None]
    own = points[partners]
    cones = norm(cells.vertices - own.vertices, p) - g[partners]
    tree = build_tree(spatial_order(points.centroids), points.vertices, g, -point_slopes)
    values = _conjugated(tree, cells, slopes, partners, cones, p, stop)
    return np.where(
        (values == cones).all(axis=1),
        distance_at_least(cells.vertices, own.centroids, p) - g[partners, 0],
        np.minimum(values, _below(cells, own, g[partners], p)).mean(axis=1),
    )


def _partners(flow: Flow, count: int) -> Ints:
    """The sink that gets most of each source."""
    partners, order = np.zeros(count, dtype=np.int64), np.argsort(flow.masses)
    partners[flow.rows[order]] = flow.columns[order]
    return partners


def _below(cells: Cells, partners: Cells, potentials: Floats, p: float) -> Floats:
    """The vertex potentials that each cell's partner allows."""
    u = tangents(cells.centroids - partners.centroids, p)[1]
    reach = (np.einsum("kvd,kd->kv", partners.vertices, u) + potentials).max(axis=1, keepdims=True)
    return np.einsum("kvd,kd->kv", cells.vertices, u) - reach


def _conjugated(
    tree: KdTree, cells: Cells, slopes: Floats, skipped: Ints, values: Floats, p: float, stop: Stop
) -> Floats:
    """`values`, lowered. Cells not reached before `stop` get minus the largest potential: always feasible."""
    values, vertices = values.copy(), np.ascontiguousarray(cells.vertices)
    scratch = SimplexWorkspace.for_cells(cells.order, cells.dim)
    step = min(_CELLS_PER_CALL, 16 + _PAIRS_PER_CALL // len(tree.potentials))
    for start in range(0, len(cells), step):
        if start and stop():
            values[start:] = -tree.potentials.max()
            break
        rows = slice(start, start + step)
        batch = vertices[rows], cells.centroids[rows], slopes[rows], skipped[rows], values[rows]
        lower_to_feasible(tree, *batch, p, scratch)
    return values
