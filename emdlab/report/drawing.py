"""`emdlab.draw`: the picture of any result."""

from typing import Any

from matplotlib.figure import Figure

from emdlab.errors import InputError, check_positive
from emdlab.geometry.point_set import PointSet, as_point_sets
from emdlab.geometry.simplex_set import SimplexSet
from emdlab.report import style
from emdlab.report.match_plot import match_figure
from emdlab.results import Alignment, Transport


def draw(
    result: Transport[Any],
    a: Any,
    b: Any,
    *,
    names: tuple[str, str] = ("a", "b"),
    period: float | None = None,
) -> Figure:
    """Picture a result: the two sets, the plan that joins them, and the bracket on the optimum.

    An alignment is shown as given and as aligned. Points on a line stand in two rows, two images side by
    side, and sets in more than three dimensions by their first three coordinates. Of a plan with more than
    3,000 flows the heaviest are drawn.

    Parameters
    ----------
    result : Transport or Alignment
        What `emd`, `ptd`, `w2`, `align` or `circular_emd` returned.
    a, b : PointSet, SimplexSet or array
        The sets that it was computed from, with `b` as it was before any motion.
    names : pair of str
        What the legend calls them.
    period : float, optional
        Draw positions on a dial of this length. A result of `circular_emd` knows its own.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with its `savefig`.

    Raises
    ------
    InputError
        If `result` is no result, or if the sets' sizes or dimensions are not those of its plan and motion.

    Examples
    --------
    >>> a, b = [[0, 0], [2, 0], [0, 1]], [[5, 5], [5, 7], [4, 5]]
    >>> figure = emdlab.draw(emdlab.align(a, b, "translation"), a, b)
    >>> figure.axes[0].get_title()
    'as given'
    >>> figure.savefig("aligned.png")
    """
    if not isinstance(result, Transport):
        raise InputError(f"result must be a Transport or an Alignment, not a {type(result).__name__}")
    if isinstance(a, SimplexSet) or isinstance(b, SimplexSet):
        a, b = (side if isinstance(side, SimplexSet | PointSet) else PointSet(side) for side in (a, b))
    else:
        a, b = as_point_sets(a, b)
        sizes = getattr(result.plan, "shape", (len(a), len(b)))
        if sizes != (len(a), len(b)):
            raise InputError(
                f"the plan joins {sizes[0]} and {sizes[1]} points, but a and b have {len(a)} and {len(b)}",
                remedy="give the sets that the result was computed from, in the same order",
            )
    if a.dim != b.dim or (isinstance(result, Alignment) and result.transform.dim != b.dim):
        raise InputError(f"a and b, in {a.dim} and {b.dim} dimensions, are not the sets of this result")
    period = result.stats.get("period") if period is None else period
    if period is not None and a.dim != 1:
        raise InputError(f"period is for positions on a circle, and these sets have {a.dim} dimensions")
    with style.paper_style():
        return match_figure(result, a, b, names, None if period is None else check_positive("period", period))
