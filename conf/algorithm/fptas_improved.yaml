_target_: emdlab.lab.algorithms.alignment.align
description: Ding and Xu; the improved approximation scheme.
method: fptas_improved
label: Improved FPTAS
color: 4
takes: [epsilon, grid_scale]
only: {norm: [2]}
paper: Ding-Xu
