_target_: emdlab.lab.algorithms.circle.exact
description: The exact circular EMD, at the best cut (Brody-Liang-Sun, Theorem 2).
problem: circle
label: Best cut
color: 1
paper: Brody-Liang-Sun
