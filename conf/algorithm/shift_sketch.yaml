_target_: emdlab.lab.algorithms.circle.sketch
description: The one-pass sketch without cuts, minimised over the shift.
problem: circle
label: shift
color: 0
method: shift
