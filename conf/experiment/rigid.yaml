title: Alignment under rigid motion
description: Algorithms that turn and translate one point set onto another, against the certified optimum.
axes:
  algorithm: [reference_point, reference_point_optimal, sod, fptas_improved, flow_transformation]
  dataset: [uniform, clusters, noisy_copy, outliers]
  under: rigid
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
