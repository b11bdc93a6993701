_target_: emdlab.lab.algorithms.circle.sketch
description: The one-pass sketch with random cuts (Brody-Liang-Sun, Theorem 4).
problem: circle
label: paper (Theorem 4)
color: 3
method: paper
paper: Brody-Liang-Sun
