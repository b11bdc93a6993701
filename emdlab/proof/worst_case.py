"""The proof inside a saved worst case: that an algorithm's motion costs so many times the optimum.

It needs no search, and so holds in any dimension and norm. Potentials bound the cost of the algorithm's
motion from below, and a better motion with its plan bounds the optimum from above.
"""

import math
from typing import Any

import numpy as np

from emdlab.geometry.transform import Similarity
from emdlab.limits import Budget
from emdlab.proof import checker
from emdlab.proof.potentials import potentials_in_place
from emdlab.proof.question import Question, refusals_as_errors


def worst_case_proof(question: Question, answer: Similarity, best: Similarity) -> dict[str, Any]:
    """The entry "proof" of a saved instance, in the types of JSON. The instance itself holds the two sets."""
    elsewhere = ("format", "version", "a_points", "a_weights", "b_points", "b_weights")
    statement = {name: entry for name, entry in question.entries.items() if name not in elsewhere}
    reached = question.answer_entries(best, question.transport_at(best).plan)
    del reached["value"]
    parts = {"statement": statement, "algorithm": costs_at_least(question, answer), "best": reached}
    return {part: {name: _plain(entry) for name, entry in each.items()} for part, each in parts.items()}


def costs_at_least(question: Question, motion: Similarity) -> dict[str, Any]:
    """The entries from which the checker's `cost_from_below` bounds the cost of this one motion."""
    claim, entries = question.statement, question.motion_entries(motion)
    with refusals_as_errors():
        moved, error = checker.moved_by(claim, entries)
    if claim.cost not in ("bottleneck", "hausdorff"):
        _, g = potentials_in_place(claim, moved, lambda lengths: lengths**claim.power, Budget())
        return entries | {"potentials": g}
    # Each step down leaves room for rounding: first between the solver and this table, then in the checker.
    threshold = question.transport_at(motion).value / claim.unit * (1 - 2 * claim.slack) - 2 * error
    entries["threshold"] = (threshold * (1 - 2 * claim.slack) - 2 * error) * claim.unit
    if claim.cost == "bottleneck":
        _, g = potentials_in_place(claim, moved, lambda lengths: 1.0 * (lengths >= threshold), Budget())
        entries["potentials"] = g
    return entries


def _plain(entry: Any) -> Any:
    """JSON has no arrays and no infinity, so these become lists and the text "inf"."""
    entry = np.asarray(entry).tolist()
    if isinstance(entry, list):
        return [_plain(each) for each in entry]
    return "inf" if entry == math.inf else entry
