"""The certified methods prove their own ratio. Their guarantees name no claim, so a sweep files them under
the algorithm's name, which is the key here."""

from emdlab.claims.model import OURS, Claim


def _certified(key: str, theorem: str, what: str) -> Claim:
    statement = f"{what}, ended by a lower bound that proves its ratio"
    return Claim(key, OURS, theorem, statement, "none", "1 + eps", lambda s: 1 + s.eps, eps_is_excess=True)


CLAIMS = (
    _certified("certified", "certified alignment", "the search for the best motion"),
    _certified("certified_shapes", "certified refinement", "the EMD between shapes"),
)
