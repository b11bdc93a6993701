_target_: emdlab.lab.algorithms.circle.cut_quantile
description: The dearest of the cheapest epsilon of all cuts, and Theorem 3's exact probability.
problem: circle
label: Cut quantile
color: 5
paper: Brody-Liang-Sun
lemma: true
