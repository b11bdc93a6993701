"""Klein and Veltkamp's algorithms between what was measured and what is proved, by them and by us."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from emdlab.claims import Claim, Setting, sharper
from emdlab.claims import klein_veltkamp as paper
from emdlab.digits import rounded_down
from emdlab.lab.datasets.split_simplex import limit_ratio
from emdlab.report import Results, figure, marks, style

_SWEEPS = ["kv_translation", "kv_rigid", "kv_similarity", "kv_dimension"]
_WORST_CASES = ["hunt", "kv_sharper"]
_FAMILY = "split_simplex"
_TITLES = {
    ("translation", "reference_point"): "Translation:\ncentres of mass",
    ("rigid", "reference_point_optimal"): "Rigid:\nbest rotation",
    ("rigid", "reference_point"): "Rigid:\naligning rotations",
    ("similarity", "reference_point_optimal"): "Similarity:\nbest rotation",
    ("similarity", "reference_point"): "Similarity:\naligning rotations",
}
_RATIO = "value / optimum"
_THEIRS = "the paper's bound"
_OURS: dict[str, Any] = {"label": "our bound", "color": style.PALETTE[3], "linestyle": "-", "linewidth": 1.2}
_FOUND: dict[str, Any] = {
    "marker": "*",
    "ms": 7,
    "mew": 0,
    "ls": "none",
    "color": style.PALETTE[7],
    "zorder": 4,
}


def _claims_in(norm: float) -> list[Claim]:
    """The theorems on alignment that apply in this norm."""
    cases = itertools.product(_TITLES, ("emd", "ptd"), (2, 3))
    return [
        paper.alignment_claim(under, cost, Setting(d=dim, p=norm), best_rotation=method.endswith("optimal"))
        for (under, method), cost, dim in cases
    ]


def _write(ax: Any, text: str, x: float, y: float, *, above: bool, color: str = "black") -> None:
    place = {"ha": "center", "va": "bottom" if above else "top", "textcoords": "offset points"}
    ax.annotate(text, (x, y), (0, 3 if above else -4), size=6.5, color=color, **place)


def _draw_column(ax: Any, place: float, attempts: pd.DataFrame, found: pd.DataFrame) -> None:
    """The sweeps' runs, any failures among them, and the worst instance that is known."""
    runs, look = attempts[~attempts["failed"]], {"color": style.PALETTE[0], "marker": "o"}
    xs = place + 0.65 * marks.scattered(len(runs))
    lower = runs["ratio_lower"].clip(lower=1.0)  # No ratio is below 1.
    points = pd.DataFrame({"x": xs, "x_high": xs, "y": lower, "y_high": runs["ratio_upper"]})
    marks.draw_dots(ax, points, look | {"label": "measured"})
    if attempts["failed"].any():
        marks.draw_failures(ax, attempts.assign(x=float(place)), look, 0)
    if found["ratio_lower"].notna().any():
        worst = np.nanmax([found["ratio_lower"].max(), lower.max()])
        ax.plot(place, worst, label="worst found", **_FOUND)
        _write(ax, rounded_down(worst), place, worst, above=False, color=_FOUND["color"])


def _swept_and_found(results: Results) -> tuple[pd.DataFrame, pd.DataFrame]:
    attempts = results.attempts.assign(failed=lambda runs: runs["cell"].isin(results.failures["cell"]))
    swept = attempts["experiment"].isin(_SWEEPS) & (attempts["dataset"] != _FAMILY)
    return attempts[swept], attempts[~swept & ~attempts["failed"] & (attempts["norm"].fillna(2) == 2)]


def _under_bounds(results: Results, swept: pd.DataFrame, found: pd.DataFrame) -> Figure | None:
    """A panel for each algorithm, and in it a column for each dimension."""
    panels = dict(list(swept.groupby(["under", "algorithm"]))) if len(swept) else {}
    cases = [case for case in _TITLES if case in panels]
    if not cases:
        return None
    checks = results.checks[results.checks["claim"].isin([c.key for c in sharper.BY_MOTION.values()])]
    widths = [max(panels[case]["dim"].nunique(), 2.4) for case in cases]
    fig, axes = style.subplots(len(cases), height=3.3, sharey=True, width_ratios=widths)
    for ax, (under, algorithm) in zip(axes, cases, strict=True):
        columns = list(panels[under, algorithm].groupby("dim"))
        known = found[(found["under"] == under) & (found["algorithm"] == algorithm)]
        for place, (dim, own) in enumerate(columns):
            _draw_column(ax, place, own, known[known["dim"] == dim])
            theirs, ours = own["bound"].max(), checks.loc[checks["cell"].isin(own["cell"]), "bound"].max()
            for bound, line in ((ours, _OURS), (theirs, {"label": _THEIRS, "color": "black"})):
                if np.isfinite(bound):
                    style.plot_bound(ax, [place - 0.42, place + 0.42], [bound, bound], **line)
                    _write(ax, f"{bound:.4g}", place, bound, above=True, color=line["color"])
        ax.set_xticks(range(len(columns)), [f"{dim:g}D" for dim, _ in columns])
        ax.set(title=_TITLES[under, algorithm], xlim=(-0.6, len(columns) - 0.4))
    style.log_axis(axes[0], "y", [2**k for k in range(8)])
    axes[0].set(ylabel=_RATIO, ylim=(0.95, 1.35 * np.nanmax([swept["bound"].max(), 2])))
    style.legend(fig, first=["measured", "worst found", _OURS["label"], _THEIRS])
    return fig


@figure(
    "kv_ratio_against_bound",
    experiments=[*_SWEEPS, *_WORST_CASES],
    caption="""Each run's ratio to the certified optimum in L_2, for the EMD and the PTD, with a bar for its
    interval. Above them are the worst instance that was hunted or constructed, our sharper bound where we
    have one, and Klein and Veltkamp's.""",
    claims=[*_claims_in(2), sharper.RIGID, sharper.SIMILARITY],
)
def ratio_against_bound(results: Results) -> Figure | None:
    swept, found = _swept_and_found(results)
    return _under_bounds(results, swept[(swept["norm"] == 2) & swept["dim"].between(2, 4)], found)


@figure(
    "kv_other_norms",
    experiments=_SWEEPS[:3],
    caption="""The ratios in L_1, L_1.5 and L_infinity, under the highest of their bounds. The best rotation
    under similarity has the corrected bound 4 sqrt(d).""",
    claims=[claim for claim in _claims_in(1) if claim not in _claims_in(2)],
)
def other_norms(results: Results) -> Figure | None:
    swept, found = _swept_and_found(results)
    return _under_bounds(results, swept[(swept["norm"] != 2) & swept["dim"].between(2, 3)], found)


@figure(
    "kv_ratio_by_dimension",
    experiments=["kv_dimension", "kv_rigid", "kv_similarity", *_WORST_CASES],
    caption="""The ratio of the aligning rotations against the dimension, in L_2, with a bar for its interval.
    Every set spans its dimension: at d = 6 it has 7 points, and at d = 7 it has 8. The paper's bound doubles
    with each dimension and ours with every second. On sets this small the measured ratios follow neither.""",
)
def ratio_by_dimension(results: Results) -> Figure | None:
    swept, found = (runs[runs["algorithm"] == "reference_point"] for runs in _swept_and_found(results))
    swept = swept[(swept["norm"] == 2) & (swept["dim"] >= 2) & (swept[["n", "m"]].min(axis=1) > swept["dim"])]
    if swept["dim"].nunique() < 2:
        return None
    panels = [(under, own) for under, own in swept.groupby("under") if under in sharper.BY_MOTION]
    if not panels:
        return None
    dims = sorted(set(swept["dim"].astype(int)))
    fig, axes = style.subplots(len(panels), height=3.5, sharey=True)
    for ax, (under, panel) in zip(axes, panels, strict=True):
        for dim, own in panel.groupby("dim"):
            _draw_column(ax, dim, own, found[(found["under"] == under) & (found["dim"] == dim)])
        settings, ours = [Setting(d=dim) for dim in dims], sharper.BY_MOTION[under]
        theirs = [paper.alignment_claim(under, "emd", s, best_rotation=False).factor(s) for s in settings]
        style.plot_bound(ax, dims, theirs, _THEIRS)
        style.plot_bound(ax, dims, [ours.factor(s) for s in settings], **_OURS)
        formula = "$2^d$" if under == "rigid" else "$2^{d+1}$"
        last = ours.factor(settings[-1])
        for text, bound, color in ((formula, theirs[-1], "black"), (f"{last:.3g}", last, _OURS["color"])):
            ax.annotate(text, (dims[-1], bound), (3, -2), textcoords="offset points", color=color)
        ax.set(title=under.capitalize(), xlabel="dimension $d$", xticks=dims)
        ax.set_xlim(dims[0] - 0.5, dims[-1] + 0.7)
    style.log_axis(axes[0], "y", [2**k for k in range(dims[-1] + 2)])
    axes[0].set(ylabel=_RATIO, ylim=(0.9, None))
    style.legend(fig, first=["measured", "worst found", _OURS["label"], _THEIRS])
    return fig


@figure(
    "kv_true_constant",
    experiments=["kv_dimension"],
    caption="""The worst rigid ratio of the aligning rotations lies between the split simplex and our bound.
    Stars are runs of the algorithm against a certified optimum. The line is the family's limit by formula;
    beyond d = 12 it is checked for only two orders of the vertices. It does not follow the square root of d
    that its first three values suggest.""",
)
def true_constant(results: Results) -> Figure | None:
    runs = results.runs[results.runs["dataset"] == _FAMILY]
    if runs.empty:
        return None
    dims = np.array([2, 3, 4, 5, 6, 8, 12, 16, 24, 32, 48, 64])
    limits = np.array([limit_ratio(dim) for dim in dims])
    fig, (ax,) = style.subplots(height=3.2)
    style.plot_bound(ax, dims, 2.0**dims, _THEIRS)
    style.plot_bound(ax, dims, [sharper.RIGID.factor(Setting(d=dim)) for dim in dims], **_OURS)
    guess = np.sqrt(limits[0] ** 2 + (limits[2] ** 2 - limits[0] ** 2) * (dims - 2) / 2)
    ax.plot(dims, guess, ":", color="0.45", label=r"$\sqrt{d}$, from $d$ = 2 and 4")
    ax.plot(dims, limits, color=_FOUND["color"], linewidth=0.9, label="split simplex, formula")
    ax.plot(runs["dim"], runs["ratio_lower"], label="split simplex, run", **_FOUND)
    _write(ax, f"{limits[-1]:.2f}", dims[-1], limits[-1], above=False, color=_FOUND["color"])
    style.log_axis(ax, "x", [2, 4, 8, 16, 32, 64])
    style.log_axis(ax, "y", [2, 3, 4, 6, 8])
    ax.set(xlabel="dimension $d$", ylabel=_RATIO, ylim=(2, 9))
    style.legend(fig, ncols=2)
    return fig


_FAMILIES = {
    "rotation": (sharper.ROTATION, "Aligning / best rotation", r"$2\,/\sqrt{3}$"),
    "rigid": (sharper.RIGID, "Rigid / optimum", r"$4\,/\sqrt{3}$"),
    "similarity": (sharper.SIMILARITY, "Similarity / optimum", "$4$"),
}


@figure(
    "kv_sharper_families",
    experiments=["kv_sharper"],
    caption="""Our three bounds are tight in the plane: each family's ratio tends to its bound as K grows. At
    the left is the first family. Its inner and outer pairs are out of line in opposite senses, so the turn
    that aligns one pair doubles the other's angle.""",
    claims=[sharper.ROTATION],
)
def sharper_families(results: Results) -> Figure | None:
    checks, runs = results.checks, results.runs
    evidence = {
        block: checks[(checks["block"] == block) & (checks["claim"] == claim.key)]
        for block, (claim, *_) in _FAMILIES.items()
    }
    evidence = {block: own for block, own in evidence.items() if len(own) and own["K"].nunique() > 1}
    if "rotation" not in evidence:
        return None
    fig, (picture, *axes) = style.subplots(1 + len(evidence), height=2.4)
    turned = runs[runs["block"] == "rotation"]
    _draw_family(picture, results, turned.loc[(turned["K"] - 5).abs().idxmin()])
    for ax, (block, own) in zip(axes, evidence.items(), strict=True):
        (claim, title, formula), look = _FAMILIES[block], {"color": style.PALETTE[0], "marker": "o"}
        points = own[["K", "ratio_lower", "ratio_upper"]].set_axis(["x", "y", "y_high"], axis=1)
        marks.draw_line(ax, points.astype(float), look | {"label": "measured"})
        bound = claim.factor(Setting(d=2))
        style.plot_bound(ax, None, bound, **_OURS)
        _write(ax, formula, np.sqrt(own["K"].min() * own["K"].max()), bound, above=True, color=_OURS["color"])
        ax.set(title=title, xlabel="$K$", ylim=(1, 1 + 1.15 * (bound - 1)))
        style.log_axis(ax, "x")
    style.legend(fig)
    return fig


def _draw_family(ax: Any, results: Results, row: Any) -> None:
    instance = results.instance(row)
    for side, color in ((instance.a, style.PALETTE[0]), (instance.b, style.PALETTE[3])):
        for x, y in side.points:
            ax.plot([0, x], [0, y], color=color, linewidth=0.5, alpha=0.6, zorder=0)
    style.draw_points(ax, instance.a, instance.b)
    ax.set_title(f"The family at $K$ = {row['K']:g}")
    ax.set_axis_off()
