"""Measure an algorithm's approximation ratios, and set them beside its proven bound."""

from pathlib import Path

import emdlab

runs = emdlab.sweep(
    algorithm="reference_point",
    under="translation",
    dataset=["uniform", "outliers"],
    n=[3, 6, 12, 24],
    seed=list(range(10)),
    out="outputs/check_a_theorem",
)
print(runs.groupby("dataset")["ratio_upper"].max(), runs["verdict"].value_counts(), sep="\n")

emdlab.plot(runs, x="n", y="ratio", col="dataset").savefig(Path(__file__).with_suffix(".png"), dpi=130)
