"""The optimum of a tiny transport problem in exact arithmetic, so that it holds over any range of numbers."""

from fractions import Fraction

import numpy as np


def distances(a, b, p):
    """Each to a relative error of a few roundings, however small or large."""
    gaps = np.abs(a[:, None] - b)
    largest = gaps.max(axis=2)
    return largest * np.linalg.norm(gaps / np.where(largest > 0, largest, 1)[..., None], p, axis=2)


def optimum(table, first, second, partial):
    """The cost per unit moved, by successive shortest paths. Unless `partial`, each side's total is 1."""
    n, m = table.shape
    exact = [[Fraction(x) for x in row] for row in table.tolist()]
    unit = max(x.denominator for row in exact for x in row)
    cost = [[int(x * unit) for x in row] for row in exact]
    supply, demand = ([Fraction(x) for x in side.tolist()] for side in (first, second))
    if not partial:
        supply, demand = [x / sum(supply) for x in supply], [x / sum(demand) for x in demand]
    moved, flow = min(sum(supply), sum(demand)), {}
    while any(supply) and any(demand):
        reach, via = _shortest_paths(cost, flow, supply)
        path = [min((n + j for j in range(m) if demand[j]), key=reach.get)]
        while path[-1] in via:
            path.append(via[path[-1]])
        forward = [(i, j - n) for j, i in zip(path[::2], path[1::2], strict=True)]
        backward = [(i, j - n) for i, j in zip(path[1::2], path[2::2], strict=False)]
        amount = min(supply[path[-1]], demand[path[0] - n], *(flow[arc] for arc in backward))
        supply[path[-1]] -= amount
        demand[path[0] - n] -= amount
        for arcs, change in ((forward, amount), (backward, -amount)):
            for arc in arcs:
                flow[arc] = flow.get(arc, 0) + change
    return float(sum(mass * cost[i][j] for (i, j), mass in flow.items()) / moved / unit)


def _shortest_paths(cost, flow, supply):
    """Bellman and Ford, from every row with mass left. Column j is node n + j."""
    n = len(cost)
    arcs = [(i, n + j, length) for i, row in enumerate(cost) for j, length in enumerate(row)]
    arcs += [(n + j, i, -cost[i][j]) for (i, j), mass in flow.items() if mass]
    reach, via, changed = {i: 0 for i in range(n) if supply[i]}, {}, True
    while changed:
        changed = False
        for start, end, length in arcs:
            if start in reach and (end not in reach or reach[start] + length < reach[end]):
                reach[end], via[end], changed = reach[start] + length, start, True
    return reach, via
