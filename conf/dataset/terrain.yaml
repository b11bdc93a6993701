_target_: emdlab.lab.datasets.real_points.terrain
description: Two surveys of a patch of the Jacksboro fault elevation model.
only: {dim: [3]}
