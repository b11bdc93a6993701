"""The standard form of an alignment under W2, in which only the rotation is left to find.

Under a fixed plan the best shift puts the centres of mass together, whatever the rotation and the scale.
Centre both sets, and divide them by their root mean square radii A and B. Call the least mean squared
distance between these standard sets, once the second is turned by R, the *misfit* D(R). Expanding the
square shows that the motion with rotation R and scale s costs

    sqrt((A - s B)^2 + s A B D(R)).

That grows with D at every scale, so the best rotation is the one of least misfit. Neither term is negative,
so no digits cancel when the cost is near 0.
"""

import math
from typing import NamedTuple

import numpy as np

from emdlab.alignment.local_search import freedom_of
from emdlab.alignment.problem import Problem
from emdlab.geometry.arrays import EPSILON, Floats, Ints
from emdlab.geometry.norms import norm
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.transform import Similarity
from emdlab.transport.line import line_transport
from emdlab.transport.masses import Masses, integer_masses
from emdlab.transport.squared import label_parts, root_mean_square


class LabelPart(NamedTuple):
    """The points of one label, which are a transport problem of their own. Without labels, all points."""

    rows: Ints
    columns: Ints
    share: float
    """Of all the mass."""
    masses: Masses

    @property
    def is_uniform(self) -> bool:
        """Whether each side's points weigh alike, so that the integer masses round nothing."""
        first, second = np.split(self.masses.supply, [len(self.rows)])
        return bool((first == first[0]).all() and (second == second[0]).all())


class StandardForm:
    """The standard sets `a` and `b` of a problem, and the way back from a misfit to a cost."""

    def __init__(self, problem: Problem) -> None:
        freedom, b_shares = freedom_of(problem), problem.b.shares.copy()
        self.parts = []
        for rows, columns, _ in label_parts(problem.a, problem.b, problem.by_label):
            share = float(problem.a.shares[rows].sum())
            masses = integer_masses(problem.a.weights[rows], problem.b.weights[columns], False)
            self.parts.append(LabelPart(rows, columns, share, masses))
            b_shares[columns] *= share / b_shares[columns].sum()
        self.table_size = sum(len(part.rows) * len(part.columns) for part in self.parts)
        self._scales = freedom.least_scale, freedom.most_scale
        self._unscaled = problem.b_frame.unit / problem.a_frame.unit
        self.a, self._a_center, self._a_radius = _standard(problem.a.points, problem.a.shares, freedom.shifts)
        self.b, self._b_center, self._b_radius = _standard(problem.b.points, b_shares, freedom.shifts)
        diameter = float(norm(self.a.points).max() + norm(self.b.points).max())
        misplaced = sum(p.share * (p.masses.error + 4 * EPSILON) for p in self.parts if not p.is_uniform)
        self.mass_rounding = misplaced * diameter**2
        """The most by which a misfit can differ between the real masses and the solvers' whole ones."""

    def scale(self, misfit: float) -> float:
        """The allowed scale at which this misfit costs least."""
        return self._allowed(self._a_radius * (1 - misfit / 2))

    def cost(self, misfit: float) -> float:
        """The least cost of a motion whose rotation has this misfit, in the problem's units."""
        misfit = max(misfit, 0.0)
        a_radius, b_radius = self._a_radius, self.scale(misfit) * self._b_radius
        return math.sqrt((a_radius - b_radius) ** 2 + a_radius * b_radius * misfit)

    def misfit_costing(self, cost: float) -> float:
        """The inverse of `cost`: from this misfit up, every scale costs at least so much."""
        if cost <= self.cost(0.0):
            return 0.0
        a_radius = self._a_radius
        b_radius = self._allowed(math.sqrt(max(a_radius**2 - cost**2, 0.0))) * self._b_radius
        return (cost**2 - (a_radius - b_radius) ** 2) / (a_radius * b_radius)

    def motion(self, rotation: Floats, misfit: float) -> Similarity:
        """The best motion of the problem's `b` that has this rotation."""
        scale = self.scale(misfit)
        return Similarity(rotation, scale, self._a_center - scale * rotation @ self._b_center)

    def _allowed(self, b_radius: float) -> float:
        """The allowed scale that comes nearest to giving `b` this radius."""
        wanted = b_radius / self._b_radius if self._b_radius else self._unscaled
        return min(max(wanted, self._scales[0]), self._scales[1])

    def misfit_floor(self) -> float:
        """A lower bound on the misfit of every rotation or reflection, in any dimension.

        It is the larger of two. No orthogonal map changes a point's distance from the origin, and a pair is
        at least as long as its two distances differ, so the squared W2 between these distances is one. The
        other is Gelbrich's bound at its best rotation: the squared distance between the sets' spectra.
        """
        radial = 0.0
        for rows, columns, share, masses in self.parts:
            xs, ys = norm(self.a.points[rows]), norm(self.b.points[columns])
            pairs = line_transport(xs, ys, masses).pairs
            radial += share * float(pairs.shares @ (xs[pairs.rows] - ys[pairs.columns]) ** 2)
        spectral = float(((spectrum(self.a) - spectrum(self.b)) ** 2).sum())
        return max(radial, spectral) * (1 - 1e-12)


def spectrum(points: PointSet) -> Floats:
    """The root mean square extent along each principal axis through the origin, largest first."""
    extents = np.linalg.svd(np.sqrt(points.shares)[:, None] * points.points, compute_uv=False)
    return np.concatenate([extents, np.zeros(points.dim - len(extents))])


def _standard(points: Floats, shares: Floats, centers: bool) -> tuple[PointSet, Floats, float]:
    """The set at a root mean square radius of 1, the centre that was taken off, and the radius it had."""
    center = shares @ points if centers else np.zeros(points.shape[1])
    radius = root_mean_square(points - center, shares)
    return PointSet((points - center) / (radius or 1.0), shares), center, radius
