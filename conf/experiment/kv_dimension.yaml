title: Aligning rotations from 2 to 7 dimensions
description: >-
  Klein and Veltkamp's 2^d and 2^(d+1), and our sharper bounds, against an optimum that is certified to 2% in
  every dimension. Each set spans its dimension: it has 7 points up to d = 6, and 8 points at d = 7. The 9
  points that d = 8 needs have 3e10 alignments, which are refused. The split simplex, of 2d points, is the
  worst input that is known.
reproduce: true
axes:
  algorithm: reference_point
  dataset: [uniform, clusters, noisy_copy, outliers, near_symmetric]
  cost: emd
  norm: 2
  n: 7
  dim: [2, 3, 4, 5, 6]
  seed: range(2)
  opt_eps: 0.02
blocks:
  - {name: rigid, under: rigid}
  - {name: similarity, under: similarity}
  - {name: rigid, under: rigid, dim: 7, n: 8, seed: 0}
  - {name: similarity, under: similarity, dim: 7, n: 8, seed: 0}
  - {name: split_simplex, dataset: split_simplex, under: rigid, dim: [2, 3, 4, 5], seed: 0}
full: {seed: range(10)}
