_target_: emdlab.lab.algorithms.alignment.align
description: Branch and bound to within 1 + epsilon.
method: certified
label: Certified
color: 6
takes: [epsilon, max_cells]
