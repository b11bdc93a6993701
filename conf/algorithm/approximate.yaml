_target_: emdlab.lab.algorithms.distance.approximate
description: emdlab's solver, stopped once its plan is proved to be within 1 + epsilon.
problem: distance
label: Approximate
color: 0
claim: approximate_bracket
