_target_: emdlab.lab.algorithms.distance.sliced
description: POT's sliced distance; never above the EMD.
problem: distance
label: Sliced
color: 5
claim: sliced_below
