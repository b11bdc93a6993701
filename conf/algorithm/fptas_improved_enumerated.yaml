_target_: emdlab.lab.algorithms.alignment.align
description: Ding and Xu; the improved scheme by plain enumeration, which needs a large grid_scale.
method: fptas_improved
search: enumerate
max_candidates: 5000000
label: Improved FPTAS, enumerated
color: 9
takes: [epsilon, grid_scale]
only: {norm: [2]}
paper: Ding-Xu
