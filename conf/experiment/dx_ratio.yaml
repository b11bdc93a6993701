title: Ding and Xu's schemes against 1 + epsilon
description: >-
  Theorems 3, 4, 7 and 8. The certified optimum is rounded onto each scheme's grids as the proof does, which
  bounds what full enumeration would return. The hunted instances are bad for it at epsilon 0.9, 0.3 and 0.1.
reproduce: true
axes:
  algorithm: [fptas_rounded, fptas_improved_rounded]
  dataset: [hunted]
  under: rigid
  cost: [matching, bottleneck, hausdorff]
  dim: 2
  n: 8
  epsilon: [0.1, 0.9, 0.3, 0.03, 0.01]
  seed: range(3)
  opt_eps: 1.0e-7
blocks:
  - {name: hunted, cost: emd, found: rounded_emd_rigid_*, epsilon: [0.1, 0.9, 0.3]}
  - {name: hunted, cost: matching, found: rounded_emd_rigid_*_2d, epsilon: [0.1, 0.9, 0.3]}
  - {name: hunted, cost: bottleneck, found: rounded_bottleneck_rigid_*, epsilon: [0.1, 0.9, 0.3]}
  - {name: hunted, cost: hausdorff, found: rounded_hausdorff_rigid_*, epsilon: [0.1, 0.9, 0.3]}
  - {name: plane, cost: emd, dataset: [heavy_tailed, noisy_copy], full: {n: [8, 20]}}
  - {name: plane, dataset: [uniform, noisy_copy], full: {n: [8, 20]}}
  - {name: space, cost: emd, dataset: [known_optimum], dim: 3, n: 5, epsilon: [0.9, 0.3, 0.1], seed: range(2)}
  - name: space
    dataset: [noisy_copy]
    dim: 3
    n: 5
    epsilon: [0.9, 0.3, 0.1]
    seed: range(2)
    opt_eps: 1.0e-5
    opt_max_cells: 1000000
    full: {dataset: [uniform, noisy_copy], n: 6, seed: range(5), opt_max_cells: 20000000}
  - {name: higher, cost: emd, dataset: [known_optimum, uniform], dim: [4, 5], n: 6, epsilon: [0.9, 0.3, 0.1], seed: range(2), opt_eps: 1.0e-5}
  - name: higher
    algorithm: [fptas, fptas_improved]
    cost: emd
    dataset: [uniform]
    dim: [4, 5]
    n: 6
    epsilon: [0.9, 0.3, 0.1]
    seed: range(2)
    opt_eps: 1.0e-5
  - {name: higher, cost: matching, dataset: [noisy_copy], dim: [4, 5], n: 6, epsilon: [0.9, 0.3, 0.1], seed: range(2), opt_eps: 1.0e-5}
full: {algorithm: [fptas, fptas_improved, fptas_rounded, fptas_improved_rounded], seed: range(20)}
