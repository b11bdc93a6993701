title: The plain EMD
description: Plans and estimates for two point sets where they lie, against the exact EMD.
reproduce: true
axes:
  algorithm: [exact, pot_exact, approximate, sinkhorn, sliced, bsp, greedy, quadtree, quadtree_flow]
  dataset: [uniform, subspace, images]
  under: none
  n: 900
  dim: [2, 50]
  epsilon: [0.3, 0.1, 0.03]
  seed: range(3)
full: {n: [900, 3600], epsilon: [0.3, 0.1, 0.03, 0.01], seed: range(10)}
