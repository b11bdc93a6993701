"""What datasets, algorithms and problem kinds hand to the lab."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from emdlab.claims.model import Guarantee
from emdlab.geometry.transform import Similarity


class Skip(Exception):
    """Raise this in a dataset or an algorithm to say that a combination of axes does not apply.

    The run is no failure. It is listed in skipped.csv, with the exception's message as the reason.

    Examples
    --------
    >>> from emdlab.lab import Skip
    >>> def planar(a, b):
    ...     if a.dim != 2:
    ...         raise Skip("this algorithm works in the plane only")
    >>> planar(emdlab.PointSet([[0, 0, 0]]), emdlab.PointSet([[1, 0, 0]]))
    Traceback (most recent call last):
    emdlab.lab.model.Skip: this algorithm works in the plane only
    """


@dataclass(frozen=True)
class Optimum:
    """A proved bracket around the optimum of one instance: ``lower <= optimum <= upper``.

    A problem's function `optimum` returns one. A dataset that knows the optimum may put one in its
    `Instance`, and an algorithm with a parameter called `optimum` is given it.

    Parameters
    ----------
    lower : float
        A proved lower bound. The verdict "holds" rests on it.
    upper : float
        The cost of a real solution. The verdict "violated" rests on it.
    answer : optional
        That solution. For an alignment it is the motion.
    status : str, default "converged"
        How the search ended. It becomes the column `opt_status`.
    columns : mapping, optional
        Further columns for the rows of this instance.

    Examples
    --------
    >>> from emdlab.lab import Instance, Optimum
    >>> from emdlab.lab.api import evaluate
    >>> row = evaluate("greedy", Instance([[0, 0]], [[3, 4]], Optimum(lower=4.0, upper=5.0)))
    >>> row["ratio_lower"], row["ratio_upper"]
    (1.0, 1.25)
    """

    lower: float
    upper: float
    answer: Any = None
    status: str = "converged"
    columns: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Instance:
    """One input of a sweep. A dataset returns this, or a plain pair ``(a, b)`` if it has no more to say.

    It unpacks like that pair.

    Parameters
    ----------
    a, b
        The two sides. For a dataset of points, each is a `PointSet` or what `PointSet` accepts.
    optimum : float or Optimum, optional
        The optimum, where a closed form gives it. No search is run then.
    extras : mapping, optional
        Anything else that algorithms and figures need. It is stored with the instance.
    columns : mapping, optional
        Further columns for the rows of this instance: numbers, flags, or texts of up to 200 characters.
    motion : Similarity, optional
        The planted motion, which takes `b` back onto `a`. Each run then reports how far its own motion is
        from this one, in `motion_error` and its neighbours.

    Examples
    --------
    >>> from emdlab.lab import Instance
    >>> def shifted_copy(rng, n):
    ...     points, back = rng.random((n, 2)), emdlab.Similarity.from_translation([-5, 0])
    ...     return Instance(points, back.inv().apply(points), optimum=0.0, motion=back)
    >>> a, b = shifted_copy(np.random.default_rng(0), 3)
    >>> (b - a)[0].round(9)
    array([5., 0.])
    """

    a: Any
    b: Any
    optimum: float | Optimum | None = None
    extras: Mapping[str, Any] = field(default_factory=dict)
    columns: Mapping[str, Any] = field(default_factory=dict)
    motion: Similarity | None = None

    def __iter__(self) -> Iterator[Any]:
        return iter((self.a, self.b))

    def __getitem__(self, side: int) -> Any:
        return (self.a, self.b)[side]


@dataclass(frozen=True)
class Check:
    """One test of a bound, which an algorithm or a problem asks the lab to judge.

    The test is ``at_least * against <= value <= guarantee.factor * against + guarantee.additive``.

    Parameters
    ----------
    guarantee : Guarantee
        The factor, the additive term, the probability with which they may fail, and the claim, if any.
    value : float, optional
        What is bounded. By default it is the run's value.
    against : float or (float, float), optional
        What it is compared with, as a number or a bracket. By default it is the optimum.
    at_least : float, optional
        The least ratio that is allowed, for a two-sided claim.
    size : float, optional
        The size of the data, of which 1e-9 is allowed for rounding. By default it is the run's.

    Examples
    --------
    An estimate that claims to be within 10% of the optimum, on either side:

    >>> from emdlab.lab import Check, Outcome
    >>> within = Check(emdlab.Guarantee(factor=1.1), at_least=0.9)
    >>> Outcome(4.8, checks=[within]).checks[0].at_least
    0.9
    """

    guarantee: Guarantee
    value: float | None = None
    against: float | tuple[float, float] | None = None
    at_least: float | None = None
    size: float | None = None


@dataclass(frozen=True)
class Score:
    """What an answer is worth, found without taking the algorithm's word for it.

    A problem's function `score` returns one. So does an algorithm with ``problem: check``.

    Parameters
    ----------
    value : float
        The cost of the answer. It becomes the column `value`.
    checks : sequence of Check, optional
        The bounds to test. If there are none, and the algorithm's file states none, the answer's own
        `guarantee` is tested.
    columns : mapping, optional
        Further columns for the run's row.
    feasible : bool, default True
        Whether the value is the cost of a solution, so that it is a fault if it lies below the optimum.
        Give False for an estimate.
    size : float, optional
        The size of the data, of which 1e-9 is allowed for rounding. By default it is the larger mean
        distance of the point sets from their centres of mass, or else the optimum.
    keep : optional
        What to store in place of the answer, if that is large.

    Examples
    --------
    >>> from emdlab.lab import Score
    >>> def score(a, b, answer):
    ...     return Score(float(answer), feasible=False)
    >>> score(None, None, 3).value
    3.0
    """

    value: float
    checks: Sequence[Check] = ()
    columns: Mapping[str, Any] = field(default_factory=dict)
    feasible: bool = True
    size: float | None = None
    keep: Any = None


@dataclass(frozen=True)
class Outcome:
    """An algorithm's answer, with further checks and columns. An algorithm may also return the bare answer.

    Parameters
    ----------
    answer
        What the problem expects: a motion, a plan or a number, for example.
    checks : sequence of Check, optional
        Bounds to test besides the one in the algorithm's file, such as one that depends on the data.
    columns : mapping, optional
        Further columns for the run's row: numbers, flags, or texts of up to 200 characters. One whose name
        the lab uses itself, such as `value`, becomes ``reported_value``.
    seconds : float, optional
        The time to report, if the function did more than run the algorithm.

    Examples
    --------
    >>> from emdlab.lab import Outcome
    >>> def stay(a, b):
    ...     return Outcome(emdlab.Similarity.identity(a.dim), columns={"iterations": 0})
    >>> stay(emdlab.PointSet([[0, 0]]), emdlab.PointSet([[1, 0]])).columns
    {'iterations': 0}
    """

    answer: Any
    checks: Sequence[Check] = ()
    columns: Mapping[str, Any] = field(default_factory=dict)
    seconds: float | None = None
