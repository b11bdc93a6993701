_target_: emdlab.lab.algorithms.alignment.align
description: Klein and Veltkamp; match the reference points, then find the best rotation.
method: reference_point_optimal
label: Reference point, best rotation
color: 1
only: {cost: [emd, ptd], under: [rigid, similarity], dim: [2, 3]}
