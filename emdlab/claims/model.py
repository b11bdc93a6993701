"""The shape of a claim, and of the guarantee that it gives on one input."""

import math
from collections.abc import Callable
from dataclasses import dataclass

OURS = "emdlab"
"""The `paper` of the claims that this project proves."""


@dataclass(frozen=True)
class Setting:
    """Everything about an input that a bound may depend on. A claim reads only the fields that it needs.

    Parameters
    ----------
    d : int, default 2
        The dimension.
    p : float, default 2
        The ground norm.
    eps : float, optional
        The accuracy that an approximation scheme is asked for.
    n, m : int, optional
        The numbers of points of `a` and of `b`.
    delta : float, optional
        The paper's own delta: the chance that a sketch fails, or the fineness of a subdivision.
    quality : float, default 1
        The Lipschitz constant of a reference point.
    unit : float, default 1
        The length, in the caller's units, that the paper scales to 1.
    period : float, optional
        The number of positions on a sketch's circle or line.

    Examples
    --------
    >>> emdlab.claims.Setting(d=3).p
    2.0
    """

    d: int = 2
    p: float = 2.0
    eps: float = math.nan
    n: int = 0
    m: int = 0
    delta: float = math.nan
    quality: float = 1.0
    unit: float = 1.0
    period: float = math.nan


@dataclass(frozen=True)
class Guarantee:
    """The promise ``value <= factor * optimum + additive``, which a result carries as its `guarantee`.

    Parameters
    ----------
    factor : float
        The most that the value can be, as a multiple of the optimum.
    additive : float, default 0
        A further allowance, in the input's unit of length.
    theorem : str, optional
        Where the promise is proved, in words.
    claim : str, optional
        The key of the claim in `emdlab.claims.all_claims`. It is empty if the promise is no paper's.
    failure_probability : float, default 0
        For a randomised method, the greatest chance that the promise is broken.

    Examples
    --------
    >>> result = emdlab.align([0, 1, 5], [2, 3, 4], "translation", method="reference_point")
    >>> result.guarantee.factor, result.guarantee.theorem
    (2.0, 'Klein-Veltkamp, Theorem 4.1')
    """

    factor: float
    additive: float = 0.0
    theorem: str = ""
    claim: str = ""
    failure_probability: float = 0.0

    def __str__(self) -> str:
        text = f"value <= {self.factor:.8g} x optimum"
        if self.additive:
            text += f" + {self.additive:.3g}"
        if self.failure_probability:
            text += f" with probability {1 - self.failure_probability:.6g}"
        return f"{text} ({self.theorem})" if self.theorem else text


def _zero(_: Setting) -> float:
    return 0.0


@dataclass(frozen=True)
class Claim:
    """One result of one paper. Guarantees, verdicts, figures and docs all read it from here.

    Parameters
    ----------
    key : str
        The name by which a config refers to the claim.
    paper, theorem : str
        The authors, and the theorem's name in their paper.
    statement : str
        What is bounded, in a few words.
    premises : str
        The inputs for which the claim is made, in words.
    bound : str
        The bound as a formula, for people.
    factor, additive, failure_probability : callable
        The fields of the `Guarantee`, each as a function of a `Setting`. The last two are 0 by default.
    expected_failure : bool, default False
        Whether the claim is false as printed. Its experiment then shows the counterexample.
    eps_is_excess : bool, default False
        Whether the factor is 1 + eps for the eps that is achieved, which need not be the one asked for.

    Examples
    --------
    >>> from emdlab.claims.brody_liang_sun import RANDOM_CUT
    >>> RANDOM_CUT.theorem
    'Theorem 3'
    """

    key: str
    paper: str
    theorem: str
    statement: str
    premises: str
    bound: str
    factor: Callable[[Setting], float]
    additive: Callable[[Setting], float] = _zero
    failure_probability: Callable[[Setting], float] = _zero
    expected_failure: bool = False
    eps_is_excess: bool = False

    def eps_of(self, factor: float, asked: float | None) -> float | None:
        """Say at which eps a run tried the claim.

        Parameters
        ----------
        factor : float
            The factor of the run's guarantee.
        asked : float or None
            The eps that the run was given.

        Returns
        -------
        float or None
            The eps, or None if the claim does not depend on one.

        Examples
        --------
        >>> from emdlab.claims.brody_liang_sun import BEST_CUT, RANDOM_CUT
        >>> RANDOM_CUT.eps_of(2.0, 0.1), BEST_CUT.eps_of(1.0, 0.1)
        (0.1, None)
        """
        if self.eps_is_excess:
            return round(factor - 1, 12)
        probes = (Setting(eps=eps, n=2, m=2, delta=0.5) for eps in (0.25, 0.5))
        return asked if len({self.guarantee(probe) for probe in probes}) > 1 else None

    def guarantee(self, setting: Setting) -> Guarantee:
        """Work out what the claim promises for one input.

        Parameters
        ----------
        setting : Setting
            The input's dimension, norm, sizes and accuracy.

        Returns
        -------
        Guarantee
            The bound as numbers.

        Examples
        --------
        >>> from emdlab.claims.brody_liang_sun import RANDOM_CUT
        >>> RANDOM_CUT.guarantee(emdlab.claims.Setting(eps=0.1)).factor
        2.0
        """
        return Guarantee(
            factor=float(self.factor(setting)),
            additive=float(self.additive(setting)),
            theorem=f"{self.paper}, {self.theorem}",
            claim=self.key,
            failure_probability=float(self.failure_probability(setting)),
        )
