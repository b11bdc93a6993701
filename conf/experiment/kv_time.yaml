title: The time of the reference-point algorithms
description: Rigid alignment against n, on sets whose optimum is known, so that each run is checked too.
reproduce: true
axes:
  algorithm: [reference_point, reference_point_optimal]
  dataset: known_optimum
  under: rigid
  cost: emd
  seed: range(3)
blocks:
  - {name: plane, n: [8, 16, 32, 64, 128, 256], full: {n: [8, 16, 32, 64, 128, 256, 512, 1024]}}
  - {name: plane_unpruned, algorithm: reference_point_unpruned, n: [8, 16, 32, 64, 128]}
  - {name: space, dim: 3, n: [8, 16, 32, 64]}
  - {name: space_unpruned, algorithm: reference_point_unpruned, dim: 3, n: [8, 12, 16]}
full: {seed: range(10)}
