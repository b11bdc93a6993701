_target_: emdlab.lab.algorithms.quadtree.quadtree_flow
description: The plan that is optimal in a randomly shifted quadtree.
problem: distance
label: Quadtree flow
color: 1
