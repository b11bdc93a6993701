_target_: emdlab.lab.algorithms.ding_xu.sod
description: Ding and Xu; the upper-bound algorithm by sequential orthogonal decomposition.
label: SOD
color: 2
only: {norm: [2]}
paper: Ding-Xu
