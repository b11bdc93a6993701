"""The words that choose a motion, a cost or a method, and those that say how a call ended.

Each is a `Literal`, so an editor completes it and a type checker catches a misspelling. The checks at run
time read the same lists.
"""

from typing import Literal, get_args

Motion = Literal["translation", "rotation", "rigid", "similarity"]
"""The motions of `b` that an alignment may use. A "rotation" is about the origin."""

Cost = Literal["emd", "ptd", "w2", "matching", "bottleneck", "hausdorff"]
"""What is measured between the two sets."""

AlignMethod = Literal[
    "certified",
    "reference_point",
    "reference_point_optimal",
    "sod",
    "fptas",
    "fptas_improved",
    "flow_transformation",
]
"""The methods of `emdlab.align`."""

PointMethod = Literal["certified", "approximate"]
"""The methods of `emdlab.emd` between two point sets."""

DistanceMethod = Literal[PointMethod, "subdivision", "l1_exact"]
"""All methods of `emdlab.emd`. The last two need segments, triangles or simplices on one side."""

SketchMethod = Literal["shift", "paper"]
"""The methods of `emdlab.CircularSketch`."""

Status = Literal[
    "converged",
    "time_limit",
    "cell_limit",
    "memory_limit",
    "dimension_limit",
    "iteration_limit",
    "precision_limit",
    "max_points",
    "interrupted",
]
"""How a call ended: "converged", or what stopped it. The bracket is true either way."""

MOTIONS: tuple[Motion, ...] = get_args(Motion)
COSTS: tuple[Cost, ...] = get_args(Cost)
