"""How often each way of aligning finds the planted pose, as the strays on both sides grow."""

import numpy as np
from matplotlib.figure import Figure

from emdlab.lab.tables.verdicts import clopper_pearson
from emdlab.report import Results, figure, style
from emdlab.report.series_styles import MARKERS, PALETTE

_FOUND_WITHIN = 0.1
"""The mean distance between the found and the planted images of `b`. The shape is one unit across."""
_METHODS = {
    "keep": ("certified, keep", PALETTE[0]),
    "local_keep": ("8 local searches, keep", PALETTE[5]),
    "emd": ("certified, whole EMD", PALETTE[6]),
    "w2": ("certified, W2", PALETTE[4]),
}
"""By the experiment's blocks."""


@figure(
    "pose_among_strays",
    experiments=["strays"],
    caption=f"""The share of instances in which the motion found puts the points within {_FOUND_WITHIN} of
    their planted places, on average; the shape is one unit across. A bar is the 95% interval of that share.
    The certified runs reach their own optimum, so a miss there is the fault of the cost.""",
)
def pose_among_strays(results: Results) -> Figure | None:
    runs = results.runs
    if runs.empty or "motion_error" not in runs:
        return None
    fig, (ax,) = style.subplots(height=2.8)
    for place, (block, (label, color)) in enumerate(_METHODS.items()):
        own = runs[runs["block"] == block]
        if own.empty:
            continue
        found = (own["motion_error"] <= _FOUND_WITHIN).groupby(own["strays"]).agg(["sum", "size"])
        shares = (found["sum"] / found["size"]).to_numpy()
        ends = np.array([clopper_pearson(int(hits), int(size), 0.95) for hits, size in found.to_numpy()])
        xs = found.index.to_numpy(float) + 0.14 * (place - 1.5)  # Side by side, so that the bars show.
        ax.vlines(xs, *(100 * ends.T), color=color, linewidth=0.7, alpha=0.6)
        ax.plot(xs, 100 * shares, marker=MARKERS[place], color=color, label=label)
    ax.set(xlabel="strays on each side", ylabel="pose found (%)", ylim=(-3, 103))
    ax.set_xticks(sorted(runs["strays"].unique()))
    style.legend(fig, ncols=2)
    return fig
