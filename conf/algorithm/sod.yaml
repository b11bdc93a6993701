_target_: emdlab.lab.algorithms.alignment.align
description: Ding and Xu; the upper-bound algorithm by sequential orthogonal decomposition.
method: sod
label: SOD
color: 2
only: {under: [rigid, similarity], norm: [2]}
