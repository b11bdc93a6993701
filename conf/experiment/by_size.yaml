title: The fast methods against n
description: >-
  Klein and Veltkamp's reference point and Ding and Xu's SOD, with Cohen's iteration as a baseline, under rigid
  motion on samples of one shape. At scale=full the sizes go about as far as the optimum can be certified in a
  minute; SOD stops sooner.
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
  - name: plane
    algorithm: [reference_point, flow_transformation]
    dim: 2
    n: [512, 1024]
    seed: range(2)
    opt_eps: 0.02
    # A copy whose noise is many times the points' spacing takes minutes to certify at n = 2048.
    full: {dataset: [pebble_samples], n: [2048, 4096], seed: range(2)}
  - {name: space, dataset: [pebble_copy], dim: 3, n: [8, 16, 32, 64], opt_eps: 0.05, full: {n: [8, 16, 32, 64, 128]}}
  - name: space
    dataset: [pebble_samples]
    dim: 3
    n: [8, 16, 32, 64]
    seed: range(2)
    opt_eps: 0.1
    opt_max_cells: 30000000
    full: {n: [8, 16, 32, 64, 128], seed: range(2)}
full: {seed: range(5)}
