_target_: emdlab.lab.algorithms.alignment.align
description: Cohen's iteration between the best flow and the best motion; a baseline with no bound.
method: flow_transformation
label: Flow-transformation
color: 5
takes: [starts]
