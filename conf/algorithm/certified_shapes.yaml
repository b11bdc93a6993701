_target_: emdlab.lab.algorithms.shapes.certified
description: Adaptive refinement between shapes, with a proved lower bound.
problem: shapes
label: Certified
color: 6
