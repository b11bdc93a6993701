title: The fast methods against n
description: >-
  Klein and Veltkamp's reference point and Ding and Xu's SOD, with Cohen's iteration as a baseline, under rigid
  motion on samples of one shape. The sizes go as far as the optimum can be certified.
reproduce: true
generic_figures: false
axes:
  algorithm: [reference_point, sod, flow_transformation]
  dataset: [pebble_samples, pebble_copy]
  under: rigid
  cost: emd
  seed: range(2)
blocks:
  - {name: plane, dim: 2, n: [16, 32, 64, 128, 256], opt_eps: 0.01}
  - {name: space, dim: 3, n: [8, 16, 32], opt_eps: 0.1}
full: {seed: range(5)}
