title: How much of Ding and Xu's constant is needed
description: >-
  The grids are coarsened until 1 + epsilon breaks: first for the rounded optimum, and then for every candidate,
  by enumeration. A grid depends on epsilon x grid_scale alone, and a hunted instance is worst at the product for
  which it was hunted, so each grid_scale comes with the epsilon that gives that product.
reproduce: true
axes:
  algorithm: [fptas_rounded, fptas_improved_rounded]
  dataset: [hunted]
  under: rigid
  cost: emd
  dim: 2
  n: 4
  epsilon: [0.9, 0.09, 0.009]
  grid_scale: [1, 10, 100]
  seed: range(3)
  opt_eps: 1.0e-7
blocks:
  - {name: random, dataset: [uniform, heavy_tailed, known_optimum], epsilon: 0.03, grid_scale: [1, 10, 100, 1000]}
  - {name: random, dataset: [uniform], cost: bottleneck, epsilon: 0.03, grid_scale: [1, 10, 100, 1000]}
  - {name: basic, algorithm: [fptas_rounded], found: rounded_emd_rigid_basic_2d}
  - {name: basic, algorithm: [fptas_rounded], found: rounded_emd_rigid_basic_2d, epsilon: [0.024324, 0.025], grid_scale: [37, 36]}
  - {name: improved, algorithm: [fptas_improved_rounded], found: rounded_emd_rigid_improved_2d}
  - name: improved
    algorithm: [fptas_improved_rounded]
    found: rounded_emd_rigid_improved_2d
    epsilon: [0.021951, 0.0225]
    grid_scale: [41, 40]
  - {name: bottleneck, found: rounded_bottleneck_rigid_2d, cost: bottleneck}
  - {name: bottleneck, found: rounded_bottleneck_rigid_2d, cost: bottleneck, epsilon: [0.033333, 0.034615], grid_scale: [27, 26]}
  - name: enumerated
    algorithm: [fptas_enumerated]
    found: coarse_emd_basic_2d
    epsilon: 0.79
    grid_scale: [822, 400, 600, 1600]
  - name: enumerated
    algorithm: [fptas_improved_enumerated]
    found: coarse_emd_improved_2d
    epsilon: 0.21
    grid_scale: [485, 400, 1600]
  - name: enumerated
    algorithm: [fptas_enumerated]
    found: coarse_bottleneck_2d
    cost: bottleneck
    epsilon: 0.325
    grid_scale: [210, 140, 420, 840]
  - name: enumerated
    algorithm: [fptas_improved_enumerated]
    found: coarse_bottleneck_2d
    cost: bottleneck
    epsilon: 0.325
    grid_scale: [105, 70, 210, 420]
full: {seed: range(25)}
