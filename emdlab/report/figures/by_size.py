"""The papers' fast methods against n."""

from matplotlib.figure import Figure

from emdlab.report import Results, figure, style
from emdlab.report.series_styles import plain

_DATASETS = {"pebble_samples": "two samples", "pebble_copy": "a noisy copy"}


@figure(
    "fast_methods_by_size",
    experiments=["by_size"],
    caption="""Ratio and time against n, under rigid motion. A line is the median over seeds, and its band
    spans all runs. A thick bar is the width that the optimum's bracket leaves to the median. The dotted line
    is the time to certify that bracket.""",
)
def by_size(results: Results) -> Figure | None:
    panels = list(results.runs.groupby(["dim", "dataset"]))
    if not panels:
        return None
    fig, axes = style.subplots(len(panels), 2, sharex="col")
    for times in axes[len(panels) + 1 :]:
        times.sharey(axes[len(panels)])
    for ratios, times, ((dim, dataset), runs) in zip(axes, axes[len(panels) :], panels, strict=False):
        style.plot_series(ratios, results, runs, "n")
        style.plot_series(times, results, runs, "n", "seconds")
        sizes = sorted(runs["n"].unique())
        proof = runs.groupby("n")["opt_seconds"].median()
        times.plot(proof.index, proof, ":", color="black", label="certified optimum")
        ratios.set(title=f"{_DATASETS.get(str(dataset), plain(dataset))}, $d$ = {dim:g}", xlabel="")
        style.log_axis(ratios, "y")
        style.log_axis(times, "x", sizes[:: -2 if len(sizes) > 4 else -1])
        if ratios is not axes[0]:
            ratios.set_ylabel("")
            times.set_ylabel("")
    axes[-1].set_yscale("log")
    style.legend(fig)
    return fig
