"""The bounds of the baselines for the plain EMD. Each is proved beside its function in `lab/algorithms/`.

A bound that a user's algorithm states goes by that algorithm's name, so no key here is a likely name for one.
"""

from emdlab.claims.model import Claim


def quadtree_levels(n: int, m: int) -> int:
    """The least L with 2^L >= 2 n m."""
    return (n * m - 1).bit_length() + 1


SINKHORN = Claim(
    key="sinkhorn_additive",
    paper="emdlab",
    theorem="rounded Sinkhorn",
    statement="cost of Sinkhorn's plan, rounded to the marginals",
    premises="equal totals; D is the largest distance between the sets",
    bound="1 (+ eps D)",
    factor=lambda s: 1.0,
    additive=lambda s: s.eps * s.unit,
)
SLICED = Claim(
    key="sliced_below",
    paper="emdlab",
    theorem="sliced underestimate",
    statement="mean EMD of projections onto lines",
    premises="equal totals, directions of dual norm 1",
    bound="1",
    factor=lambda s: 1.0,
)
QUADTREE = Claim(
    key="quadtree_distortion",
    paper="emdlab",
    theorem="shifted quadtree",
    statement="EMD in a randomly shifted quadtree, and the cost of its flow",
    premises="equal totals; L = ceil(log2(2nm)), and D is the diameter of the bounding cube",
    bound="4dL (+ 2D / nm), with probability 1/2",
    factor=lambda s: 4.0 * s.d * quadtree_levels(s.n, s.m),
    additive=lambda s: 2 * s.unit / (s.n * s.m),
    failure_probability=lambda s: 0.5,
)
APPROXIMATE = Claim(
    key="approximate_bracket",
    paper="emdlab",
    theorem="approximate EMD",
    statement="cost of the plan at which the solver's bracket has closed to eps",
    premises="none",
    bound="1 + eps",
    factor=lambda s: 1 + s.eps,
)
EXACT = Claim(
    key="exact_certificate",
    paper="emdlab",
    theorem="exact EMD",
    statement="cost of the exact plan, against potentials that are checked on every pair",
    premises="none",
    bound="1",
    factor=lambda s: 1.0,
)
POT_EXACT = Claim(
    key="pot_agreement",
    paper="emdlab",
    theorem="agreement with POT",
    statement="cost of POT's exact plan, against emdlab's exact EMD",
    premises="none",
    bound="1",
    factor=lambda s: 1.0,
)

CLAIMS = (EXACT, POT_EXACT, SINKHORN, SLICED, QUADTREE, APPROXIMATE)
