title: Aligning rotations from 2 to 8 dimensions
description: >-
  Klein and Veltkamp's 2^d and 2^(d+1), and our sharper bounds, against an optimum that is certified to 2% in
  every dimension. There are about (n!)^2 alignments once d reaches n, which keeps the sets small.
reproduce: true
axes:
  algorithm: reference_point
  dataset: [uniform, clusters, noisy_copy, outliers, near_symmetric]
  cost: emd
  norm: 2
  n: 6
  dim: [2, 3, 4, 5, 6, 7, 8]
  seed: range(2)
  opt_eps: 0.02
blocks:
  - {name: rigid, under: rigid}
  - {name: similarity, under: similarity}
full: {n: [6, 7], seed: range(10)}
