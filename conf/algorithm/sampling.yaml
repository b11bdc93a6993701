_target_: emdlab.lab.algorithms.shapes.sampling
description: POT between random samples of the shapes; no guarantee.
problem: shapes
label: Sampling with POT
color: 0
