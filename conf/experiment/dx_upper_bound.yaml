title: Ding and Xu's upper-bound algorithms
description: SOD and OSTD against Theorems 2 and 5, and for the maximum costs against Lemma 8.
reproduce: true
axes:
  algorithm: [sod]
  dataset: [uniform, noisy_copy, heavy_tailed]
  under: [rigid, similarity]
  seed: range(3)
blocks:
  - {name: plane, dim: 2, n: [4, 8, 16, 32], full: {n: [4, 8, 16, 32, 64]}}
  - {name: space, dataset: [noisy_copy], under: rigid, dim: 3, n: [4, 8, 16], opt_eps: 0.01, full: {dataset: [uniform, noisy_copy]}}
  - {name: space, dataset: [noisy_copy], under: similarity, dim: 3, n: [4, 8, 16], seed: 0, opt_eps: 0.01, full: {dataset: [uniform, noisy_copy]}}
  - {name: higher, dataset: [known_optimum], under: rigid, dim: [4, 5], n: 8}
  - {name: maximum, dataset: [uniform, noisy_copy], cost: [bottleneck, hausdorff], dim: 2, n: 8}
full: {seed: range(20)}
