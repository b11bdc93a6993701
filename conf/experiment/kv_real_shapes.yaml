title: Real shapes, aligned by reference points
description: A letter in two fonts under similarity, and two surveys of a patch of terrain under rigid motion.
reproduce: true
axes:
  algorithm: [reference_point, reference_point_optimal]
  cost: emd
  opt_eps: 0.01
blocks:
  - {name: glyphs, dataset: glyphs, under: similarity, n: 80, seed: range(2), full: {seed: range(10)}}
  - {name: terrain, dataset: terrain, under: rigid, dim: 3, n: 30, full: {seed: range(5)}}
