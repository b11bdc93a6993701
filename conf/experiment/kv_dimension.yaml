title: Aligning rotations from 2 to 7 dimensions
description: >-
  Klein and Veltkamp's 2^d and 2^(d+1), and our sharper bounds, against an optimum that is certified to 2% in
  every dimension. Each set spans its dimension: it has 6 points up to d = 5, 7 at d = 6 and 8 at d = 7, where
  the slowest datasets wait for scale=full. The 9 points that d = 8 needs have 3e10 alignments, which are
  refused. The split simplex, of 2d points, is the worst input that is known.
reproduce: true
axes:
  algorithm: reference_point
  dataset: [uniform, clusters, noisy_copy, outliers, near_symmetric]
  cost: emd
  norm: 2
  n: 6
  dim: [2, 3, 4, 5]
  seed: range(2)
  opt_eps: 0.02
blocks:
  - {name: rigid, under: rigid}
  - {name: similarity, under: similarity}
  - {name: six, under: [rigid, similarity], dim: 6, n: 7, seed: 0}
  - {name: seven, dataset: [uniform, clusters, noisy_copy], under: rigid, dim: 7, n: 8, seed: 0, full: {dataset: [uniform, clusters, noisy_copy, outliers, near_symmetric]}}
  - {name: seven, dataset: [clusters, noisy_copy], under: similarity, dim: 7, n: 8, seed: 0, full: {dataset: [uniform, clusters, noisy_copy, outliers, near_symmetric]}}
  - {name: split_simplex, dataset: split_simplex, under: rigid, dim: 2, seed: 0, opt_eps: 1.0e-5}
  - {name: split_simplex, dataset: split_simplex, under: rigid, dim: [3, 4, 5], seed: 0}
full: {seed: range(10)}
