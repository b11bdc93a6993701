"""Lemmas and measurements: there is no optimum, and the algorithm returns its own `Score`."""

from typing import Any

from emdlab.lab.model import Score


def score(a: Any, b: Any, answer: Any) -> Score:
    if not isinstance(answer, Score):
        raise TypeError(
            f"with `problem: check` the function must return a Score, not a {type(answer).__name__}"
        )
    return answer
