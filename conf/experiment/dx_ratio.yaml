title: Ding and Xu's schemes against 1 + epsilon
description: >-
  Theorems 3, 4, 7 and 8. Each scheme is run by implicit search, and the certified optimum is rounded onto its
  grids as the proof does, which bounds what full enumeration would return.
reproduce: true
axes:
  algorithm: [fptas, fptas_improved, fptas_rounded, fptas_improved_rounded]
  under: rigid
  cost: [matching, bottleneck, hausdorff]
  dim: 2
  n: 8
  epsilon: [0.1, 1, 0.3, 0.03, 0.01]
  seed: range(3)
  opt_eps: 1.0e-7
blocks:
  - {name: plane, cost: emd, dataset: [heavy_tailed, noisy_copy], full: {n: [8, 20]}}
  - {name: plane, dataset: [uniform, noisy_copy], full: {n: [8, 20]}}
  - {name: space, cost: emd, dataset: [known_optimum], dim: 3, n: 5, epsilon: [1, 0.3, 0.1], seed: range(2)}
  - name: space
    dataset: [noisy_copy]
    dim: 3
    n: 5
    epsilon: [1, 0.3, 0.1]
    seed: range(2)
    opt_eps: 1.0e-5
    opt_max_cells: 1000000
    full: {dataset: [uniform, noisy_copy], n: 6, seed: range(5), opt_max_cells: 20000000}
full: {seed: range(20)}
