"""Grid-Construction (Sections 5.2, 6 and 7.2), as arithmetic: no grid is built unless it is asked for.

A grid point for base point j is `p_i + spacing * index`, for a point p_i of A, a radius from j's ladder and
a whole vector `index` no longer than `steps`. Each rung of the ladder halves the radius and the spacing.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from emdlab.alignment.ding_xu.bases import Base, all_bases
from emdlab.alignment.ding_xu.placing import evaluate
from emdlab.alignment.ding_xu.roles import Roles, Variant
from emdlab.claims.ding_xu import MAXIMUM_COSTS, upper_bound_claim
from emdlab.errors import InputError, Keyword
from emdlab.geometry.arrays import Floats, Ints
from emdlab.geometry.transform import Similarity

_COUNTED_STEPS = 100
"""Beyond this a ball's grid points are counted by its volume, which is right to a part in a thousand."""
_MOST_DIMENSIONS = 29
"""In more, the constant 8 3^d sqrt(d) alone is beyond 2^52."""


class Candidate(NamedTuple):
    """One SOD of the paper's: for each base point a row of A, a rung of the ladder and a grid index."""

    variant: Variant
    base: Base
    rows: tuple[int, ...]
    rungs: Ints
    indices: Ints


@dataclass(frozen=True)
class Grids:
    """The paper's candidate set."""

    roles: Roles
    improved: bool
    shares: Floats
    """beta_j / W^B; for a maximum cost, 1."""
    terms: int
    """The m among which the error is shared; for a maximum cost, 1."""
    steps: float
    """A ball's radius over its grid's spacing."""
    rungs: int
    top: float = math.nan
    """The largest gamma, in A's units."""

    @classmethod
    def of(cls, roles: Roles, improved: bool, grid_scale: float) -> Grids:
        """Everything but the size, which waits for the upper bound."""
        problem, n = roles.problem, len(roles.a)
        maximum = problem.cost in MAXIMUM_COSTS
        shares, terms = (np.ones(len(roles.b)), 1) if maximum else (roles.b.shares, len(roles.b))
        if problem.dim > _MOST_DIMENSIONS:
            raise InputError(
                f"in {problem.dim} dimensions the schemes' grids are finer than floating point can index",
                remedy=("use ", Keyword("method", "certified")),
            )
        constant = 8 * 3 ** max(problem.dim, len(roles.base)) * math.sqrt(problem.dim)
        steps = constant * (1 if improved else n * terms) / problem.eps / grid_scale
        if steps > 2.0**52:
            raise InputError(
                Keyword("eps", problem.eps),
                " asks for a grid finer than floating point can index",
                remedy=("use a larger ", Keyword("eps")),
            )
        # Gamma must reach from the upper bound down to the optimum, at any allowed scale.
        reach = math.log2(roles.guarantee(upper_bound_claim(problem.under, problem.cost)).factor)
        if roles.swapped:
            reach += math.log2(roles.variants[0].most_scale) - math.log2(roles.variants[0].least_scale)
        halvings = math.ceil(math.log2(n * terms)) if improved else 0
        return cls(roles, improved, shares, terms, steps, 1 + math.ceil(reach) + halvings)

    def below(self, upper_bound: float) -> Grids:
        """The grids for the upper bound Pi."""
        unit = self.roles.variants[0].most_scale if self.roles.swapped else 1.0
        return replace(self, top=max(upper_bound, self.roles.problem.tolerance) * unit)

    def radii(self, base: Base, rungs: Ints | int = 0) -> Floats:
        """n W^B gamma / beta_j for each base point: Lemma 9's radius."""
        return np.ldexp(len(self.roles.a) * self.top / self.shares[list(base)], -np.asarray(rungs))

    def runs(self) -> Iterator[tuple[Variant, Base]]:
        """The improved scheme cannot know the Optimum-Guided Base, so it tries every base."""
        for variant in self.roles.variants:
            bases = all_bases(self.roles.b.points, self.roles.base) if self.improved else [self.roles.base]
            yield from ((variant, base) for base in bases)

    @property
    def points_per_grid(self) -> int:
        """|G_j|. A rung's points within half its radius belong to the next rung too, and count once."""
        dim = self.roles.a.dim
        ball, inner = _ball_count(self.steps, dim), _ball_count(self.steps / 2, dim)
        return ball + (self.rungs - 1) * (ball - inner)

    @property
    def count(self) -> int:
        roles, size = self.roles, len(self.roles.base)
        bases = math.perm(len(roles.b), size) if self.improved else 1
        return len(roles.variants) * bases * (len(roles.a) * self.points_per_grid) ** size

    def grid(self) -> tuple[Ints, Ints]:
        """The rung and the index of every point of a G_j."""
        indices = _cube(self.steps, self.roles.a.dim)
        squares = (indices**2).sum(axis=1)
        ball = indices[squares <= self.steps**2]
        shell = indices[(squares <= self.steps**2) & (squares > (self.steps / 2) ** 2)]
        levels = [*[shell] * (self.rungs - 1), ball]
        return np.repeat(np.arange(self.rungs), [len(level) for level in levels]), np.concatenate(levels)

    def reference(self, candidate: Candidate) -> Floats:
        """The grid points g_1, ..., g_d."""
        spacings = self.radii(candidate.base, candidate.rungs) / self.steps
        return self.roles.a.points[list(candidate.rows)] + spacings[:, None] * candidate.indices

    def placement(self, candidate: Candidate) -> Similarity:
        return self.roles.placement(candidate.variant, candidate.base, self.reference(candidate))

    def cost(self, candidate: Candidate) -> float:
        return evaluate(
            self.roles.stage(candidate.variant, candidate.base), self.reference(candidate), np.inf
        )[0]

    def describe(self, candidate: Candidate) -> dict[str, Any]:
        radii = self.radii(candidate.base, candidate.rungs) * self.roles.posed.a_frame.unit
        return {
            **self.roles.describe(
                candidate.variant, candidate.base, candidate.rows, self.placement(candidate)
            ),
            "radii": tuple(radii.tolist()),
            "spacings": tuple((radii / self.steps).tolist()),
            "indices": tuple(map(tuple, candidate.indices.tolist())),
            "candidates": float(self.count) if self.count < sys.float_info.max else math.inf,
        }


def _cube(radius: float, dim: int) -> Ints:
    """The whole vectors with no coordinate beyond `radius`."""
    side = 2 * int(radius) + 1
    return np.indices((side,) * dim).reshape(dim, side**dim).T - int(radius)


def _ball_count(radius: float, dim: int) -> int:
    """The number of whole vectors no longer than `radius`."""
    if radius > _COUNTED_STEPS:
        return round(Fraction(math.pi ** (dim / 2) / math.gamma(dim / 2 + 1)) * Fraction(radius) ** dim)
    ways = np.zeros(
        math.floor(radius**2) + 1
    )  # ways[s] vectors, of the axes so far, have the squared length s.
    ways[0] = 1
    for _ in range(dim - 1):
        fewer = ways.copy()
        for coordinate in range(1, int(radius) + 1):
            ways[coordinate**2 :] += 2 * fewer[: -(coordinate**2)]
    return int(ways[::-1] @ (2 * np.floor(np.sqrt(np.arange(len(ways)))) + 1))
