title: Accuracy of the streaming sketches
description: >-
  Brody, Liang and Sun's Theorems 1 and 4, and the sketch without cuts: each estimate against the 1 +- epsilon
  band, on a short and a long circle, and in orders meant to do harm.
reproduce: true
axes:
  algorithm: [shift_sketch, paper_sketch, line_sketch]
  dataset: [circle_von_mises, circle_uniform, circle_near_identical, circle_hues]
  n: 200
  period: 360
  epsilon: [0.5, 0.4, 0.3, 0.2, 0.1]
  delta: 0.1
  order: sides
  trials: 4
  seed: range(2)
blocks:
  - {name: short}
  - {name: long, period: 4294967296, n: 30, epsilon: [0.4, 0.2], seed: 0, full: {n: 1000}}
  - name: orders
    dataset: [circle_von_mises, circle_near_identical]
    period: 4096
    epsilon: 0.3
    order: [sorted, shuffled, churn, shards]
    trials: 2
    seed: 0
full: {n: 100000, trials: 10, seed: range(10)}
