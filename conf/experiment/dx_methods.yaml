title: Every alignment method, time against ratio
description: All methods of `align` on the same rigid problems in the plane.
reproduce: true
axes:
  algorithm: [certified, reference_point, reference_point_optimal, sod, fptas, fptas_improved, flow_transformation]
  dataset: [uniform, clusters, noisy_copy, outliers]
  under: rigid
  dim: 2
  n: 30
  epsilon: 0.05
  seed: range(4)
  opt_eps: 1.0e-6
full: {n: 100, seed: range(10)}
