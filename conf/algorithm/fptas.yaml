_target_: emdlab.lab.algorithms.alignment.align
description: Ding and Xu; the basic approximation scheme.
method: fptas
label: FPTAS
color: 3
takes: [epsilon, grid_scale]
only: {norm: [2]}
paper: Ding-Xu
