_target_: emdlab.lab.algorithms.distance.pot_exact
description: POT's exact network simplex.
problem: distance
label: Exact, by POT
color: 7
claim: pot_agreement
