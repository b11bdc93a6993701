_target_: emdlab.lab.algorithms.klein_veltkamp.best_aligning_rotation
description: Klein and Veltkamp, with a transport problem for every alignment; the same answer, later.
method: reference_point
prune: false
label: Reference point, unpruned
color: 9
only: {cost: [emd, ptd]}
paper: Klein-Veltkamp
