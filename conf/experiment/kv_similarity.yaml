title: Reference points under similarity
description: >-
  The best rotation is within a factor 4, and the best aligning one within 2^(d+1)
  (Klein and Veltkamp, Theorems 4.17 to 4.23, and Section 5 for the PTD, whose runs have unequal totals).
  From 4 dimensions on, other norms are bounded through L_2, which leaves the ratio's interval wide.
reproduce: true
axes:
  algorithm: [reference_point, reference_point_optimal]
  dataset: [uniform, clusters, noisy_copy, outliers, heavy_tailed, near_symmetric]
  under: similarity
  cost: emd
  n: 8
  dim: 2
  norm: 2
  seed: range(2)
  opt_eps: 0.01
  opt_max_cells: 2000000
blocks:
  - {name: plane, n: [4, 12], seed: range(4)}
  - {name: plane_lp, norm: [1, 1.5, inf]}
  - {name: plane_ptd, dataset: [uniform, clusters], cost: ptd, m: 5, norm: [2, 1, 1.5, inf]}
  - {name: glyphs, dataset: glyphs, n: 24, norm: [2, 1], seed: range(4)}
  - {name: space, dim: 3, n: 6, opt_eps: 0.1}
  - {name: space_lp, dataset: uniform, dim: 3, n: 5, norm: [1, inf], opt_eps: 0.3}
  - {name: space_lp_outliers, dataset: outliers, dim: 3, n: 5, norm: [1, inf], opt_eps: 0.1}
  - {name: space_fractional, dataset: uniform, dim: 3, n: 4, norm: 1.5, seed: 0, opt_eps: 0.3}
  - {name: space_ptd, dataset: uniform, cost: ptd, dim: 3, n: 6, m: 4, norm: [2, 1, inf], opt_eps: 0.3}
  - {name: terrain, dataset: terrain, dim: 3, n: 12, opt_eps: 0.1}
  - {name: higher, algorithm: reference_point, dataset: heavy_tailed, dim: [4, 5], n: 4}
  - {name: higher_lp, algorithm: reference_point, dataset: outliers, dim: [4, 5], n: 6, norm: [1, 1.5, inf]}
  - {name: higher_ptd, algorithm: reference_point, dataset: uniform, cost: ptd, dim: [4, 5], n: 5, m: 4}
  - {name: higher_best, algorithm: reference_point_optimal, dataset: [uniform, outliers], dim: [4, 5], n: 6, rotation_eps: 0.01}
  - {name: higher_best_ptd, algorithm: reference_point_optimal, dataset: uniform, cost: ptd, dim: [4, 5], n: 5, m: 4, seed: 0, rotation_eps: 0.01}
full: {seed: range(25)}
