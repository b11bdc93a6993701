title: Space of the streaming sketches
description: >-
  Bytes of state for both sketches, for Theorem 4 read literally with one sketch per cut, and for the exact
  method, which stores the points or a table over the circle, whichever is smaller.
reproduce: true
generic_figures: false
axes:
  algorithm: [sketch_space]
  dataset: [none]
  n: 1000000
  period: 4294967296
  epsilon: 0.1
  delta: 0.01
blocks:
  - {name: epsilon, epsilon: [0.5, 0.2, 0.1, 0.05, 0.02]}
  - {name: n, n: [100, 1000, 10000, 100000, 1000000, 10000000, 100000000, 1000000000]}
  - {name: period, period: [360, 4096, 65536, 1048576, 16777216, 4294967296, 1099511627776]}
