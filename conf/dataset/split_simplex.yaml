_target_: emdlab.lab.datasets.split_simplex.split_simplex
description: A simplex of two halves and a far, light copy of it; the worst known input of the aligning rotations.
only: {cost: [emd, ptd]}
