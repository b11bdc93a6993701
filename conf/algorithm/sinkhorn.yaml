_target_: emdlab.lab.algorithms.distance.sinkhorn
description: POT's Sinkhorn iteration, rounded to a plan; within epsilon times the largest distance.
problem: distance
label: Sinkhorn
color: 3
