_target_: emdlab.lab.algorithms.shapes.l1_exact
description: Points to segments under L1, by the quadratic program of van Kreveld et al.
problem: shapes
label: Exact L1 program
color: 2
only: {norm: [1]}
paper: van Kreveld et al.
