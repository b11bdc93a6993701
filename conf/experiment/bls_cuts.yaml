title: Cutting the circle
description: >-
  Brody, Liang and Sun's Theorems 2 and 3. The best cut is compared with a dual bound. The chance of a good
  cut is computed exactly, also on the hardest input for each epsilon, and then sampled.
reproduce: true
axes:
  algorithm: [cut_quantile]
  dataset: [circle_von_mises, circle_uniform, circle_near_identical, circle_hues, circle_hardest_cut]
  n: 50
  period: 1000000
  epsilon: [0.1, 0.002, 0.005, 0.01, 0.02, 0.05, 0.16]
  seed: range(3)
blocks:
  - {name: best, algorithm: [circle_exact], epsilon: 0.1, n: [200, 5], period: [360, 4294967296]}
  - {name: exact}
  - name: sampled
    algorithm: [random_cut]
    dataset: [circle_hardest_cut, circle_von_mises]
    epsilon: [0.1]
    seed: range(25)
    full: {epsilon: [0.1, 0.02], seed: range(500)}
full: {seed: range(30)}
