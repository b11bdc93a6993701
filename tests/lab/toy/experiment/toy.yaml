title: A toy
axes:
  algorithm: [scaled, within]
  dataset: numbers
  n: 1
  epsilon: [0.5, 0.25]
  seed: range(3)
full:
  seed: range(10)
