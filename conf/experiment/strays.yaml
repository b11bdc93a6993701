title: Finding the pose among strays
description: >-
  A noisy copy of 15 points in the plane, with further points on each side that the other side lacks. The
  optimum of the whole EMD, or of W2, is soon the wrong pose. With keep=0.65 the search leaves the strays out,
  without being told how many there are.
reproduce: true
axes:
  dataset: with_strays
  under: rigid
  dim: 2
  n: 15
  strays: [0, 2, 4, 8]
  epsilon: 0.1
  opt_eps: 0.1
  seed: range(12)
blocks:
  - {name: keep, algorithm: certified, cost: emd, keep: 0.65}
  - {name: local_keep, algorithm: flow_transformation, starts: 8, cost: emd, keep: 0.65}
  - {name: emd, algorithm: certified, cost: emd}
  - {name: w2, algorithm: certified, cost: w2}
full: {seed: range(100)}
