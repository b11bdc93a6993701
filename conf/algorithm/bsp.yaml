_target_: emdlab.lab.algorithms.distance.bsp
description: POT's BSP-OT, a matching from random partitions of space; no guarantee. Needs POT 0.9.7.
problem: distance
label: BSP-OT
color: 8
