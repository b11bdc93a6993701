_target_: emdlab.lab.algorithms.alignment.align
description: Ding and Xu; the basic scheme by plain enumeration, which needs a large grid_scale.
method: fptas
search: enumerate
max_candidates: 5000000
label: FPTAS, enumerated
color: 8
takes: [epsilon, grid_scale]
only: {norm: [2]}
paper: Ding-Xu
