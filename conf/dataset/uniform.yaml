_target_: emdlab.lab.datasets.points.uniform
description: Two independent samples of the unit cube.
