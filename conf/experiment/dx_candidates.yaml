title: Candidates in Ding and Xu's grids, and candidates evaluated
description: The size of the paper's candidate set beside the work of the implicit search.
reproduce: true
axes:
  algorithm: [fptas, fptas_improved]
  dataset: [noisy_copy]
  under: rigid
  seed: range(3)
blocks:
  - {name: plane, dim: 2, n: [4, 8, 16, 32, 64], epsilon: 0.1}
  - {name: space, dim: 3, n: [4, 6, 8, 12], epsilon: 0.5, seed: range(2), opt_eps: 0.01}
  - {name: epsilon, dim: 2, n: 6, epsilon: [0.8, 0.4, 0.2, 0.1, 0.05]}
  - {name: epsilon, dim: 3, n: 5, epsilon: [0.8, 0.4, 0.2, 0.1], seed: range(2), opt_eps: 0.01}
  - {name: similarity, algorithm: [fptas_improved], under: similarity, dim: 2, n: [4, 8, 16, 32], epsilon: 0.1}
  - {name: similarity_epsilon, algorithm: [fptas_improved], under: similarity, dim: 2, n: 6, epsilon: [0.8, 0.4, 0.2, 0.1, 0.05]}
full: {dataset: [noisy_copy, uniform], seed: range(10)}
