"""Ding and Xu, "FPTAS for Minimizing the Earth Mover's Distance Under Rigid Transformations ...".

Here n counts the heavier set and m the lighter. Theorems 2 and 5 print a further factor 1 + eps for an
approximate transport solver; ours is exact.
"""

from emdlab.claims.model import OURS, Claim, Setting

PAPER = "Ding-Xu"
_MAXIMUM_COSTS = "bottleneck or Hausdorff cost"


def _one_plus_eps(s: Setting) -> float:
    return 1 + s.eps


def _rotation_steps(s: Setting) -> float:
    """(2n + 1)^(d - 1), which overflows in high dimension."""
    try:
        return (2.0 * s.n + 1) ** (s.d - 1)
    except OverflowError:
        return float("inf")


def _scheme(key: str, theorem: str, statement: str, premises: str, paper: str = PAPER) -> Claim:
    premises = f"{premises}, p = 2, 0 < eps <= 1"
    return Claim(key, paper, theorem, statement, premises, "1 + eps", _one_plus_eps, eps_is_excess=True)


RIGID_UPPER_BOUND = Claim(
    key="dx_theorem_2",
    paper=PAPER,
    theorem="Theorem 2",
    statement="SOD onto every tuple of points, rigid",
    premises="any weights, p = 2",
    bound="nm (n + 1) (2n + 1)^(d-1)",
    factor=lambda s: s.n * s.m * (s.n + 1) * _rotation_steps(s),
)
BOTTLENECK_UPPER_BOUND = Claim(
    key="dx_lemma_8",
    paper=PAPER,
    theorem="Lemma 8",
    statement="SOD onto every tuple of points, rigid, for a maximum cost",
    premises=f"{_MAXIMUM_COSTS}, p = 2",
    bound="(n + 1) (2n + 1)^(d-1)",
    factor=lambda s: (s.n + 1) * _rotation_steps(s),
)
SIMILARITY_UPPER_BOUND = Claim(
    key="dx_theorem_5",
    paper=PAPER,
    theorem="Theorem 5",
    statement="OSTD onto every tuple of points, similarity",
    premises="any weights, p = 2",
    bound="2 (nm + 1) nm (2n + 1)^(d-1)",
    factor=lambda s: 2 * (s.n * s.m + 1) * s.n * s.m * _rotation_steps(s),
)
FPTAS = _scheme("dx_theorem_3", "Theorem 3", "the FPTAS, rigid", "any weights")
IMPROVED_FPTAS = _scheme("dx_theorem_4", "Theorem 4", "the improved FPTAS, rigid", "any weights")
SIMILARITY_FPTAS = _scheme("dx_theorem_6", "Theorem 6", "either FPTAS, similarity", "any weights")
MATCHING_FPTAS = _scheme("dx_theorem_7", "Theorem 7", "either FPTAS, rigid, one-to-one", "matching cost")
BOTTLENECK_FPTAS = _scheme(
    "dx_theorem_8", "Theorem 8", "either FPTAS, rigid, for a maximum cost", _MAXIMUM_COSTS
)

# What the paper does not state, and docs/papers/ding-xu.md proves.
SHARPER_UPPER_BOUND = Claim(
    key="sod_sharper",
    paper=OURS,
    theorem="Ding-Xu's Theorem 2, sharpened",
    statement=RIGID_UPPER_BOUND.statement,
    premises=RIGID_UPPER_BOUND.premises,
    bound="1 + 3^(d-1) m",
    factor=lambda s: 1 + 3.0 ** (s.d - 1) * s.m,
)
BOTTLENECK_SIMILARITY_UPPER_BOUND = Claim(
    key="sod_maximum_similarity",
    paper=OURS,
    theorem="Ding-Xu's Theorem 5, for a maximum cost",
    statement=SIMILARITY_UPPER_BOUND.statement,
    premises=BOTTLENECK_UPPER_BOUND.premises,
    bound=SIMILARITY_UPPER_BOUND.bound,
    factor=SIMILARITY_UPPER_BOUND.factor,
)
BOTTLENECK_SIMILARITY_FPTAS = _scheme(
    "fptas_maximum_similarity",
    "Ding-Xu's Theorem 6, for a maximum cost",
    SIMILARITY_FPTAS.statement,
    _MAXIMUM_COSTS,
    paper=OURS,
)
IMPLICIT_SEARCH = _scheme(
    "fptas_search",
    "the FPTASs' stopping rule",
    "either FPTAS, ended by a lower bound that proves its ratio; no evidence for the theorems",
    "any cost",
    paper=OURS,
)

SCHEMES = (
    FPTAS,
    IMPROVED_FPTAS,
    SIMILARITY_FPTAS,
    MATCHING_FPTAS,
    BOTTLENECK_FPTAS,
    BOTTLENECK_SIMILARITY_FPTAS,
)
CLAIMS = (
    RIGID_UPPER_BOUND,
    FPTAS,
    IMPROVED_FPTAS,
    SIMILARITY_UPPER_BOUND,
    SIMILARITY_FPTAS,
    MATCHING_FPTAS,
    BOTTLENECK_FPTAS,
    BOTTLENECK_UPPER_BOUND,
    SHARPER_UPPER_BOUND,
    BOTTLENECK_SIMILARITY_UPPER_BOUND,
    BOTTLENECK_SIMILARITY_FPTAS,
    IMPLICIT_SEARCH,
)
MAXIMUM_COSTS = ("bottleneck", "hausdorff")


def upper_bound_claim(under: str, cost: str) -> Claim:
    """The claim on `sod`. Translation is SOD's first step alone, so the rigid bounds cover it."""
    if cost in MAXIMUM_COSTS:
        return BOTTLENECK_SIMILARITY_UPPER_BOUND if under == "similarity" else BOTTLENECK_UPPER_BOUND
    return SIMILARITY_UPPER_BOUND if under == "similarity" else RIGID_UPPER_BOUND


def scheme_claim(under: str, cost: str, improved: bool) -> Claim:
    """The claim on `fptas` or `fptas_improved`."""
    if cost in MAXIMUM_COSTS:
        return BOTTLENECK_SIMILARITY_FPTAS if under == "similarity" else BOTTLENECK_FPTAS
    if under == "similarity":
        return SIMILARITY_FPTAS
    if cost == "matching":
        return MATCHING_FPTAS
    return IMPROVED_FPTAS if improved else FPTAS
