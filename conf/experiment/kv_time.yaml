title: The time of the reference-point algorithms
description: Rigid alignment against n, on sets whose optimum is known, so that each run is checked too.
reproduce: true
axes:
  dataset: known_optimum
  under: rigid
  cost: emd
  seed: range(3)
blocks:
  - {name: plane, algorithm: reference_point, n: [8, 16, 32, 64, 128, 256, 512]}
  - {name: plane_others, algorithm: [reference_point_unpruned, reference_point_optimal], n: [8, 16, 32, 64, 128]}
  - {name: space, algorithm: reference_point, dim: 3, n: [8, 16, 32, 64]}
  - {name: space_others, algorithm: [reference_point_unpruned, reference_point_optimal], dim: 3, n: [8, 12, 16]}
full: {seed: range(10)}
