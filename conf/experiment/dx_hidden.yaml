title: A pattern hidden among clutter
description: A quarter of a scene's points, moved and with noise, is matched back into the scene at each cost.
reproduce: true
axes:
  algorithm: [fptas_improved, sod, flow_transformation]
  dataset: [hidden_pattern]
  under: rigid
  dim: 2
  n: 32
  epsilon: 0.25
  seed: range(3)
  opt_eps: 0.01
blocks:
  - {name: plane, cost: [emd, matching, bottleneck, hausdorff]}
  - {name: scaled, under: similarity, scale_range: [[0.5, 2]], pattern: b, n: 24, seed: range(2)}
  - {name: space, dim: 3, n: 10, pattern: b, epsilon: 0.5, seed: 0, opt_eps: 0.1}
full: {seed: range(10)}
