title: Failure rate of the streaming sketches
description: >-
  How often an estimate leaves the 1 +- epsilon band, against delta. Each delta gets at least 16 / delta
  independent sketches, enough for the Clopper-Pearson interval to decide.
reproduce: true
generic_figures: false
axes:
  algorithm: [shift_sketch, paper_sketch, line_sketch]
  dataset: [circle_von_mises, circle_uniform, circle_near_identical, circle_hues]
  n: 12
  period: 360
  epsilon: 0.4
  seed: range(2)
blocks:
  - {name: one_in_5, delta: 0.2, trials: 25}
  - {name: one_in_10, delta: 0.1, trials: 40}
  - {name: one_in_20, delta: 0.05, trials: 60}
  - {name: one_in_100, delta: 0.01, trials: 200}
full: {n: 100, seed: range(20)}
