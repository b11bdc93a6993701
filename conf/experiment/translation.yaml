title: Alignment under translation
description: Algorithms that translate one point set onto another, against the certified optimum.
axes:
  algorithm: [reference_point, flow_transformation]
  dataset: [uniform, clusters, noisy_copy, outliers]
  under: translation
  cost: emd
  n: 8
  dim: 2
  epsilon: 0.25
  seed: range(5)
  opt_eps: auto
full:
  dataset: [uniform, clusters, noisy_copy, outliers, heavy_tailed, near_symmetric, known_optimum, glyphs, terrain]
  n: [6, 12]
  dim: [2, 3]
  seed: range(20)
