_target_: emdlab.lab.algorithms.distance.greedy
description: A plan that fills the shortest pairs first; no guarantee.
problem: distance
label: Greedy
color: 2
