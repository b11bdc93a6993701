title: Reference points under translation
description: >-
  Matching the centres of mass is within a factor 2 in any dimension and norm (Klein and Veltkamp, Theorems
  4.1 and 5.3). The PTD runs have unequal totals.
reproduce: true
axes:
  algorithm: reference_point
  dataset: [uniform, clusters, noisy_copy, outliers, heavy_tailed, near_symmetric]
  under: translation
  cost: emd
  n: 10
  dim: [2, 3]
  norm: [2, 1, 1.5, inf]
  seed: range(2)
  opt_eps: 0.01
blocks:
  - {name: generated}
  - {name: glyphs, dataset: glyphs, dim: 2, n: 24}
  - {name: terrain, dataset: terrain, dim: 3, n: 24}
  - {name: higher, dataset: [uniform, outliers], dim: [4, 5], n: 6, norm: 2, opt_eps: 0.05}
  - {name: known, dataset: known_optimum, dim: [2, 3, 4, 5], norm: 2, seed: range(5)}
  - {name: ptd, dataset: [uniform, clusters], cost: ptd, m: 7}
full: {seed: range(30)}
