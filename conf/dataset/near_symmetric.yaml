_target_: emdlab.lab.datasets.points.near_symmetric
description: Two noisy copies of a regular polygon.
