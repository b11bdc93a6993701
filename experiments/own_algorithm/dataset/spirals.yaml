_target_: my_methods.spirals
description: Two samples of one spiral.
turns: 1.5
only: {dim: [2]}
