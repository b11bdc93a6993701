"""Figures for Brody, Liang and Sun: cuts of the circle, and the sketches' accuracy, failures and space."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from emdlab.circle import cut_profile
from emdlab.claims import Setting
from emdlab.claims.brody_liang_sun import BEST_CUT, CUT_SKETCH, LINE_SKETCH, RANDOM_CUT, SHIFT_SKETCH
from emdlab.lab.tables.verdicts import clopper_pearson
from emdlab.report import Results, figure, style

SKETCHES = ("line_sketch", "paper_sketch", "shift_sketch")
_DATA_LABELS = {
    "circle_hardest_cut": "hardest input",
    "circle_von_mises": "von Mises",
    "circle_uniform": "uniform",
    "circle_hues": "hues",
    "circle_near_identical": "near-identical",
}


@figure(
    "bls_accuracy",
    experiments=["bls_accuracy"],
    caption="Estimate over optimum, one dot for each sketch, over all datasets, periods and orders. "
    "The guarantee lets a share delta of the dots leave the band.",
    claims=[LINE_SKETCH, CUT_SKETCH, SHIFT_SKETCH],
)
def accuracy(results: Results) -> Figure | None:
    checks = results.checks
    present = [name for name in SKETCHES if (checks.algorithm == name).any()]
    if not present:
        return None
    fig, axes = style.subplots(len(present), sharey=True)
    epsilons = np.array([0, 1.1 * checks.epsilon.max()])
    upper = np.array([CUT_SKETCH.factor(Setting(eps=eps)) for eps in epsilons])
    for ax, name in zip(axes, present, strict=True):
        own, look = checks[checks.algorithm == name], results.look(name)
        jitter = np.linspace(-0.025, 0.025, len(own)) * epsilons[1]
        spread = own.epsilon + np.random.default_rng(0).permutation(jitter)
        ax.fill_between(epsilons, 2 - upper, upper, color="0.94", linewidth=0)
        ax.scatter(spread, own.ratio_upper, s=5, color=look["color"], alpha=0.6, linewidths=0)
        style.plot_bound(
            ax, [*epsilons[::-1], *epsilons], [*(2 - upper)[::-1], *upper], "proven: 1 ± ε, but for a share δ"
        )
        ax.set(title=look["label"], xlabel="ε", xlim=epsilons)
    axes[0].set_ylabel("estimate / optimum")
    style.legend(fig)
    return fig


@figure(
    "bls_failure_rate",
    experiments=["bls_failure_rate"],
    caption="The share of estimates outside 1 ± ε, with 95% Clopper-Pearson intervals. "
    "An interval without a marker saw no failure.",
)
def failure_rate(results: Results) -> Figure | None:
    checks = results.checks[results.checks.algorithm.isin(SKETCHES)]
    if checks.empty:
        return None
    fig, (ax,) = style.subplots(1)
    floor = 0.3 / checks.groupby(["algorithm", "failure_probability"]).size().max()
    for name, own in checks.groupby("algorithm"):
        pools = (own.outcome == "violated").groupby(own.failure_probability).agg(["sum", "size"])
        low, high = np.transpose([clopper_pearson(misses, trials) for misses, trials in pools.to_numpy()])
        deltas, look = pools.index.to_numpy() * 1.1 ** (SKETCHES.index(name) - 1), results.look(name)
        ax.vlines(deltas, np.maximum(low, floor), high, color=look["color"])
        ax.plot(deltas, high, linestyle="", marker="_", color=look["color"])
        ax.plot(deltas, (pools["sum"] / pools["size"]).where(pools["sum"] > 0), linestyle="", **look)
    ticks = np.sort(checks.failure_probability.unique())
    ends = [ticks[0] / 1.3, ticks[-1] * 1.3]
    style.plot_bound(ax, ends, ends, "proven: δ")
    ax.set(yscale="log", xlabel="δ", ylabel="failure rate", ylim=(floor, None))
    style.log_axis(ax, ticks=list(ticks))
    style.legend(fig)
    return fig


@figure(
    "bls_random_cut",
    experiments=["bls_cuts"],
    caption="The exact probability that a random cut is within 1 + 10ε, at its least over the seeds. "
    "The hardest input meets the sharp bound, several times Theorem 3's.",
    claims=[RANDOM_CUT],
)
def random_cut(results: Results) -> Figure | None:
    runs = results.runs[results.runs.algorithm == "cut_quantile"]
    if runs.empty:
        return None
    fig, (ax,) = style.subplots(1)
    for index, (dataset, own) in enumerate(runs.groupby("dataset")):
        least = own.groupby("epsilon").probability.min()
        label = _DATA_LABELS.get(dataset, style.plain(dataset))
        ax.plot(
            least, color=style.PALETTE[index % len(style.PALETTE)], marker="osD^v"[index % 5], label=label
        )
    epsilons = np.geomspace(runs.epsilon.min() / 1.2, 1 / 6)
    claims = [RANDOM_CUT.guarantee(Setting(eps=eps)) for eps in epsilons]
    style.plot_bound(ax, epsilons, [1 - claim.failure_probability for claim in claims], "Theorem 3: ε")
    sharp = [1 - 1 / claim.factor for claim in claims]
    ax.plot(epsilons, sharp, color="black", linestyle=":", label="sharp: 10ε / (1 + 10ε)")
    ax.set(yscale="log", xlabel="ε", ylabel="P(cut within 1 + 10ε)")
    style.log_axis(ax)
    style.legend(fig)
    return fig


@figure(
    "bls_space",
    experiments=["bls_space"],
    caption="Bytes of state, varying one of ε, n and the period from ε = 0.1, δ = 0.01, n = 10^6 and 2^32. "
    "With few points, a short circle or a small ε, the exact method is the smaller.",
)
def space(results: Results) -> Figure | None:
    labels = {"epsilon": "ε", "n": "points a side", "period": "period"}
    blocks = [block for block in labels if (results.runs.block == block).any()]
    if not blocks:
        return None
    series = {
        "literal_bytes": {"label": "Theorem 4, a sketch per cut", "color": "0.55", "marker": "^"},
        "paper_bytes": results.look("paper_sketch"),
        "shift_bytes": results.look("shift_sketch"),
        "exact_bytes": {"label": "exact: points or table", "color": "black", "marker": "x"},
    }
    fig, axes = style.subplots(len(blocks), sharey=True)
    for ax, block in zip(axes, blocks, strict=True):
        runs = results.runs[results.runs.block == block].sort_values(block)
        for column, look in series.items():
            ax.plot(runs[block], runs[column], **look)
        ax.set(xscale="log", yscale="log", xlabel=labels[block])
        if block == "epsilon":
            style.log_axis(ax, ticks=list(runs.epsilon))
        ax.yaxis.set_major_formatter(EngFormatter("B"))
    axes[0].set_ylabel("state")
    style.legend(fig, ncols=len(series) if len(blocks) > 1 else None)
    return fig


@figure(
    "bls_cut_profile",
    experiments=["bls_cuts"],
    caption="Hues of the two halves of a photograph, and the cost of every cut of the hue circle. "
    "Theorem 3 promises that at least a share ε of the cuts is below the line; those cuts are shaded.",
    claims=[BEST_CUT],
)
def profile(results: Results) -> Figure | None:
    runs = results.runs[(results.runs.dataset == "circle_hues") & (results.runs.algorithm == "circle_exact")]
    if runs.empty:
        return None
    row = runs.sort_values(["period", "n", "seed"], ascending=[True, False, True]).iloc[0]
    instance, period, eps = results.instance(row), float(row.period), 0.02
    costs = cut_profile(instance.a, instance.b, period=period)
    if costs.optimum == 0:
        return None
    fig, (top, bottom) = style.subplots(1, 2, height=3.4, sharex=True)
    for points, index, label in ((instance.a, 0, "a: upper half"), (instance.b, 3, "b: lower half")):
        top.hist(
            points * (360 / period),
            bins=60,
            range=(0, 360),
            color=style.PALETTE[index],
            alpha=0.7,
            label=label,
        )
    top.set_ylabel("pixels")
    edges, ratios = (
        np.r_[0, costs.cuts, period] * (360 / period),
        np.r_[costs.costs, costs.costs[0]] / costs.optimum,
    )
    factor = RANDOM_CUT.factor(Setting(eps=eps))
    bottom.stairs(ratios, edges, baseline=None, color="0.25")
    for start, end in np.column_stack([edges[:-1], edges[1:]])[ratios <= factor]:
        bottom.axvspan(start, end, color=style.PALETTE[2], alpha=0.25, linewidth=0)
    style.plot_bound(
        bottom, None, factor, f"1 + 10ε, ε = {eps:g}: {costs.probability_within(factor):.0%} of cuts"
    )
    bottom.set(
        xlabel="hue of the cut (degrees)",
        ylabel="cut's cost / optimum",
        xlim=(0, 360),
        xticks=range(0, 361, 60),
    )
    style.legend(fig)
    return fig
