_target_: emdlab.lab.datasets.points.with_strays
description: A noisy copy in which each side also has `strays` points that the other lacks.
