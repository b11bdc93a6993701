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
  seed: range(3)
blocks:
  - {name: plane, dim: 2, n: [16, 32, 64, 128, 256], opt_eps: 0.01, full: {n: [16, 32, 64, 128, 256, 512, 1024]}}
  - {name: space, dataset: [pebble_copy], dim: 3, n: [8, 16, 32, 64], opt_eps: 0.05, full: {n: [8, 16, 32, 64, 128]}}
  - name: space
    dataset: [pebble_samples]
    dim: 3
    n: [8, 16, 32]
    seed: range(2)
    opt_eps: 0.1
    full: {n: [8, 16, 32, 64, 128], opt_max_cells: 30000000}
full: {seed: range(5)}
