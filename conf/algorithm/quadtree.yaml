_target_: emdlab.lab.algorithms.quadtree.quadtree
description: The EMD in a randomly shifted quadtree; never below the EMD.
problem: distance
label: Quadtree
color: 4
