_target_: emdlab.lab.datasets.circle.near_identical
description: The same points on a circle, but for one that steps across the seam.
data: circle
moved: 1
