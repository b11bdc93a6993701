"""Brody, Liang and Sun, "Space-Efficient Approximation Scheme for Circular Earth Mover Distance"."""

from emdlab.claims.model import Claim

PAPER = "Brody-Liang-Sun"

LINE_SKETCH = Claim(
    key="bls_theorem_1",
    paper=PAPER,
    theorem="Theorem 1",
    statement="one-pass estimate of the EMD on a line",
    premises="integer positions, equal counts, 0 < eps, delta < 1",
    bound="1 +- eps, with probability 1 - delta",
    factor=lambda s: 1 + s.eps,
    failure_probability=lambda s: s.delta,
)
BEST_CUT = Claim(
    key="bls_theorem_2",
    paper=PAPER,
    theorem="Theorem 2",
    statement="the best cut at an input point is optimal",
    premises="equal totals",
    bound="1",
    factor=lambda s: 1.0,
)
RANDOM_CUT = Claim(
    key="bls_theorem_3",
    paper=PAPER,
    theorem="Theorem 3",
    statement="cost of one uniformly random cut",
    premises="equal totals, 0 < eps < 1/6",
    bound="1 + 10 eps, with probability eps",
    factor=lambda s: 1 + 10 * s.eps,
    failure_probability=lambda s: 1 - s.eps,
)
CUT_SKETCH = Claim(
    key="bls_theorem_4",
    paper=PAPER,
    theorem="Theorem 4",
    statement="one-pass estimate of the EMD on a circle",
    premises=LINE_SKETCH.premises,
    bound=LINE_SKETCH.bound,
    factor=LINE_SKETCH.factor,
    failure_probability=LINE_SKETCH.failure_probability,
)
SHIFT_SKETCH = Claim(
    key="shift_sketch",
    paper="emdlab",
    theorem="shift sketch",
    statement="one-pass estimate of the EMD on a circle, without cuts",
    premises=LINE_SKETCH.premises,
    bound=LINE_SKETCH.bound,
    factor=LINE_SKETCH.factor,
    failure_probability=LINE_SKETCH.failure_probability,
)

CLAIMS = (LINE_SKETCH, BEST_CUT, RANDOM_CUT, CUT_SKETCH, SHIFT_SKETCH)
