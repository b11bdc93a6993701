_target_: emdlab.lab.datasets.points.heavy_tailed
description: Uniform points with Pareto weights.
