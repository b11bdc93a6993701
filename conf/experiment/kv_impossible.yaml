title: What no reference point can do
description: >-
  Klein and Veltkamp's negative results, each as a floor under a ratio. Unequal totals allow no reference
  point and no constant factor, no quality is below 1, and the Fermat-Weber point has no bound.
reproduce: true
axes:
  under: translation
  cost: emd
  reference: [center_of_mass, fermat_weber]
blocks:
  - {name: unequal_totals, algorithm: kv_unequal_totals, dataset: uniform, dim: [2, 3, 5], seed: range(3)}
  - name: pseudo_reference_point
    algorithm: [kv_pseudo_reference_point, reference_point]
    dataset: kv_exchanged_weights
    K: [3, 10, 30, 100, 300, 1000]
  - name: least_quality
    algorithm: kv_least_quality
    dataset: [uniform, heavy_tailed]
    dim: [2, 5]
    norm: [2, 1, inf]
  - name: fermat_weber
    algorithm: [kv_fermat_weber_jump, reference_point]
    dataset: kv_light_median
    delta: [0.3, 0.1, 0.03, 0.01, 0.003, 0.001]
