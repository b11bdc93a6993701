_target_: emdlab.lab.algorithms.circle.random_cut
description: The EMD on the line after a random cut (Brody-Liang-Sun, Theorem 3).
problem: circle
label: Random cut
color: 4
paper: Brody-Liang-Sun
