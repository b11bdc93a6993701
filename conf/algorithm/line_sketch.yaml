_target_: emdlab.lab.algorithms.circle.sketch
description: The one-pass sketch on a line (Brody-Liang-Sun, Theorem 1).
problem: line
label: line (Theorem 1)
color: 2
method: line
paper: Brody-Liang-Sun
