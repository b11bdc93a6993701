"""Mass that both sets have at one place can stay there.

If a plan brings mass to a place and also takes some away, or leaves some unused, a short cut costs no more,
by the triangle inequality. So only each place's surplus needs solving for.
"""

from typing import NamedTuple

import numpy as np

from emdlab.geometry.arrays import Floats, Ints
from emdlab.transport.sparse.flows import Flow, Sites, deal


class Places(NamedTuple):
    """The distinct places of two sets. The last two stand for a spare source and a spare sink."""

    points: Floats
    of_a: Ints
    of_b: Ints
    """The place of each site."""
    a_masses: Ints
    b_masses: Ints

    @classmethod
    def shared_by(cls, a: Sites, b: Sites) -> "Places | None":
        """None if no two points coincide."""
        points = np.concatenate([a.points, b.points])
        # Equal points are neighbours along a skew line. One that is missed only leaves more to solve.
        keys = np.einsum("kd,d->k", points, np.cos(np.arange(points.shape[1])))
        order = np.argsort(keys)
        first = np.ones(len(points), dtype=np.bool_)
        tied = np.flatnonzero(np.diff(keys[order]) == 0)
        first[tied + 1] = (points[order[tied]] != points[order[tied + 1]]).any(axis=1)
        if first.all():
            return None
        place, count = np.empty(len(points), dtype=np.int64), int(first.sum())
        place[order] = np.cumsum(first) - 1
        of_a = np.append(place[: len(a.points)], count)[: len(a.masses)]
        of_b = np.append(place[len(a.points) :], count + 1)[: len(b.masses)]
        masses = np.zeros((2, count + 2), dtype=np.int64)
        np.add.at(masses[0], of_a, a.masses)
        np.add.at(masses[1], of_b, b.masses)
        return cls(points[order[first]], of_a, of_b, masses[0], masses[1])

    def surpluses(self) -> tuple[Sites, Sites]:
        """What is left to move. If a side has no points left, nothing has to."""
        net = self.a_masses - self.b_masses
        return Sites(self.points[net[:-2] > 0], net[net > 0]), Sites(self.points[net[:-2] < 0], -net[net < 0])

    def whole_flow(self, between_surpluses: Flow, a: Sites, b: Sites) -> Flow:
        """A flow between the sites, from one between the surpluses and the mass that stays."""
        net, common = self.a_masses - self.b_masses, np.minimum(self.a_masses, self.b_masses)
        (rows, columns, masses), staying = between_surpluses, np.flatnonzero(common)
        flow = Flow(
            np.concatenate([staying, np.flatnonzero(net > 0)[rows]]),
            np.concatenate([staying, np.flatnonzero(net < 0)[columns]]),
            np.concatenate([common[staying], masses]),
        )
        for sites, places in ((a, self.of_a), (b, self.of_b)):
            order = np.argsort(places)
            dealt = deal(flow.taken(np.argsort(flow.rows)), sites.masses[order], places[order])
            flow = Flow(dealt.columns, order[dealt.rows], dealt.masses)
        return flow
