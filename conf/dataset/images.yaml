_target_: emdlab.lab.datasets.real_points.images
description: Two crops of a photograph, as masses on a grid of n pixels.
only: {dim: [2]}
