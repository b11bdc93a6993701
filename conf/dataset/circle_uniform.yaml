_target_: emdlab.lab.datasets.circle.uniform
description: Uniform positions on a circle.
data: circle
