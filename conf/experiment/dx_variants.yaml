title: Ding and Xu's algorithms with unequal mass, scaling and reflections
description: >-
  Theorems 2 to 6 where either set is the lighter, under similarity, and with mirror images; and the costs of
  Section 7.2 under similarity. The schemes are judged by the rounded optimum.
reproduce: true
axes:
  algorithm: [sod, fptas_rounded, fptas_improved_rounded]
  dim: 2
  n: 6
  epsilon: [0.1, 0.9, 0.3, 0.03]
  seed: range(2)
  opt_eps: 1.0e-6
blocks:
  - {name: unequal mass, dataset: [unequal_weights], mass_ratio: [0.6, 1.5], under: rigid}
  - {name: reflections, dataset: [heavy_tailed, known_optimum], under: rigid, reflections: true}
  - {name: similarity, dataset: [uniform, heavy_tailed], under: similarity}
  - name: similarity
    dataset: [hunted]
    under: similarity
    found: rounded_emd_similarity_*
    epsilon: [0.1, 0.9, 0.3]
    opt_eps: 1.0e-7
  - name: partial similarity
    dataset: [unequal_weights]
    mass_ratio: [0.6, 1.5]
    under: similarity
    scale_range: [[0.5, 2]]
  - {name: other costs, dataset: [noisy_copy], under: similarity, cost: [matching, bottleneck, hausdorff]}
  - name: other costs
    dataset: [hunted]
    under: similarity
    cost: bottleneck
    found: rounded_bottleneck_similarity_*
    epsilon: [0.1, 0.9, 0.3]
    opt_eps: 1.0e-7
  - {name: space, dataset: [noisy_copy], under: similarity, dim: 3, n: 5, epsilon: [0.9, 0.3], seed: 0, opt_eps: 1.0e-4}
  - name: space
    dataset: [unequal_weights]
    under: rigid
    dim: 3
    n: 4
    epsilon: [0.9, 0.3]
    seed: 0
    opt_eps: 1.0e-4
  - {name: higher, dataset: [noisy_copy], under: similarity, dim: [4, 5], epsilon: [0.9, 0.3], seed: 0, opt_eps: 1.0e-5}
full: {algorithm: [sod, fptas, fptas_improved, fptas_rounded, fptas_improved_rounded], seed: range(10)}
