_target_: emdlab.lab.datasets.real_points.glyphs
description: One letter's outline in two of the DejaVu fonts.
only: {dim: [2]}
