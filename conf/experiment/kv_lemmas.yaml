title: The inequalities behind the reference points
description: >-
  The lower bounds on the EMD from centres of mass and first moments (Klein and Veltkamp, Theorems 3.4 and
  5.2, Lemma 4.16), the cost of a scaling (Lemma 4.15), and the price of aligning points (Lemmas 4.7, 4.8,
  and our sharper one).
reproduce: true
generic_figures: false
axes:
  algorithm: [kv_centers_of_mass, kv_first_moments, kv_two_scalings]
  dataset: [uniform, clusters, outliers, heavy_tailed]
  under: translation
  cost: emd
  n: 8
  dim: [2, 3, 4, 5]
  norm: [2, 1, 1.5, inf]
  seed: range(2)
blocks:
  - {name: generated}
  - {name: glyphs, dataset: glyphs, dim: 2, n: 40}
  - {name: terrain, dataset: terrain, dim: 3, n: 40}
  - {name: tight, algorithm: kv_first_moments, dataset: kv_tight_rigid, dim: 2, norm: 2, K: [10, 1000]}
  - {name: ptd, algorithm: kv_centers_of_mass, dataset: [uniform, clusters], cost: ptd, m: 5}
  - {name: rotations, algorithm: kv_aligning_rotations, under: rigid, dim: 2, n: [3, 8]}
  - {name: rotations_space, algorithm: kv_aligning_rotations, under: rigid, dim: 3, n: 5, norm: 2, rotation_eps: 0.01}
  - {name: rotations_higher, algorithm: kv_aligning_rotations, dataset: [uniform, outliers], under: rigid, dim: [4, 5], n: 6, norm: 2, rotation_eps: 0.01}
full: {seed: range(50)}
