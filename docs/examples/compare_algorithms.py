"""Which of two algorithms is better on the same instances, and how does the time of each grow?"""

from pathlib import Path

import emdlab

runs = emdlab.sweep(
    algorithm=["reference_point", "sod"],
    under="rigid",
    dataset="uniform",
    n=[32, 64, 128],
    seed=list(range(6)),
    optimum=False,
    out="outputs/compare_algorithms",
)
print(emdlab.compare(runs, baseline="reference_point").to_string())
print(emdlab.growth(runs, x="n", y="seconds").to_string())

emdlab.plot(runs, x="n", y="seconds", fit=True).savefig(Path(__file__).with_suffix(".png"), dpi=130)
