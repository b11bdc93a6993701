_target_: emdlab.lab.algorithms.klein_veltkamp.best_aligning_rotation
description: Klein and Veltkamp; match the reference points, then try every alignment of points.
method: reference_point
label: Reference point
color: 0
only: {cost: [emd, ptd]}
paper: Klein-Veltkamp
