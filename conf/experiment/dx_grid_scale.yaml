title: How much of Ding and Xu's constant is needed
description: >-
  The grids are coarsened until each is a single point. At grid_scale 72 the whole constant 8 x 3^2 is gone.
  Plain enumeration runs where the candidates are few enough.
reproduce: true
axes:
  dataset: [uniform, heavy_tailed, known_optimum]
  under: rigid
  dim: 2
  n: 4
  epsilon: 0.02
  seed: range(3)
  opt_eps: 1.0e-7
blocks:
  - {name: basic, algorithm: [fptas, fptas_rounded], grid_scale: [1, 8, 72, 600, 3000, 15000, 45000, 100000]}
  - {name: basic, algorithm: [fptas_enumerated], grid_scale: [45000, 100000]}
  - {name: improved, algorithm: [fptas_improved, fptas_improved_rounded], grid_scale: [1, 8, 72, 300, 1000, 3000, 4500, 10000]}
  - {name: improved, algorithm: [fptas_improved_enumerated], grid_scale: [4500, 3000, 10000]}
full: {seed: range(25)}
