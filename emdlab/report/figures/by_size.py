"""The papers' fast methods against n."""

from matplotlib.figure import Figure

from emdlab.report import Results, figure, marks, style


@figure(
    "fast_methods_by_size",
    experiments=["by_size"],
    caption="""The fast methods under rigid motion, on noisy copies and on two samples of one shape. Left:
    every run's ratio, with a bar for its interval. Cohen's iteration, from one start, either finds the
    optimum or stays in a local minimum, so no median describes it. Right: the median time, and the time to
    certify the optimum.""",
)
def by_size(results: Results) -> Figure | None:
    panels = list(results.runs.groupby("dim"))
    if not panels:
        return None
    fig, (ratios, *axes) = style.subplots(1 + len(panels), height=2.7, width_ratios=[2, *[1] * len(panels)])
    algorithms = list(results.runs.groupby("algorithm"))
    for at, (algorithm, own) in enumerate(algorithms):
        xs = own["n"] * 2 ** (0.7 * (at + 0.5 + 0.7 * marks.scattered(len(own))) / len(algorithms) - 0.35)
        points = own.assign(x=xs, x_high=xs, y=own["ratio_lower"], y_high=own["ratio_upper"])
        marks.draw_dots(ratios, points, results.look(str(algorithm)) | {"label": None, "markersize": 3.5})
    style.log_axis(ratios, "x", sorted(results.runs["n"].unique()))
    style.log_axis(ratios, "y")
    ratios.set(title="Ratio", xlabel="$n$", ylabel="value / optimum")
    for ax, (dim, runs) in zip(axes, panels, strict=True):
        for algorithm, own in runs.groupby("algorithm"):
            ax.plot(own.groupby("n")["seconds"].median(), **results.look(str(algorithm)))
        ax.plot(runs.groupby("n")["opt_seconds"].median(), ":", color="black", label="certified optimum")
        sizes = sorted(runs["n"].unique())
        style.log_axis(ax, "x", sizes[:: -2 if len(sizes) > 4 else -1])
        ax.set(title=f"Time, $d$ = {dim:g}", xlabel="$n$", yscale="log")
        if ax is not axes[0]:
            ax.sharey(axes[0])
            ax.tick_params(labelleft=False)
    axes[0].set_ylabel("seconds")
    axes[0].autoscale(axis="y")
    style.legend(fig)
    return fig
