"""Which options each cost has. A distance and an alignment refuse the others in the same words."""

from emdlab.errors import InputError, Keyword
from emdlab.geometry.norms import check_norm
from emdlab.transport.pairing import PAIRING_COSTS


def check_cost_options(cost: str, p: float, keep: float, by_label: bool) -> None:
    name, use_emd = Keyword("cost", cost), ("use ", Keyword("cost", "emd"))
    if cost == "w2" and check_norm(p) != 2:
        raise InputError(
            (name, " squares Euclidean distances, and does not support ", Keyword("p", p)),
            remedy=("leave out ", Keyword("p")),
        )
    if keep < 1 and cost in ("w2", *PAIRING_COSTS):
        raise InputError((name, " does not support ", Keyword("keep")), remedy=use_emd)
    if by_label and cost in PAIRING_COSTS:
        raise InputError((name, " does not support ", Keyword("by_label", True)), remedy=use_emd)
