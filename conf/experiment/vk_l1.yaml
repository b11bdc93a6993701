title: The exact program for points to segments under L1
description: Theorem 1 of van Kreveld et al., against a bracket of relative width 1e-8 that is found without it.
reproduce: true
generic_figures: false
axes:
  algorithm: [l1_exact]
  dataset: [soup, soup_apart, glyph_shapes]
  pair: points-segments
  norm: 1
  n: [4, 12]
  seed: range(3)
  opt_eps: 1.0e-8
full: {n: [4, 12, 40], seed: range(12)}
