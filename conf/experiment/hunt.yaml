title: The worst instances found
description: >-
  The instances that `emdlab hunt` found, judged again against the certified optimum.
  Each ratio is a lower bound on its algorithm's worst case.
reproduce: true
axes:
  dataset: hunted
  cost: emd
  norm: 2
  opt_eps: 1e-6
blocks:
  - {name: translation, algorithm: reference_point, under: translation, found: reference_point_translation_*}
  - {name: rigid, algorithm: reference_point, under: rigid, found: reference_point_rigid_*}
  - {name: similarity, algorithm: reference_point, under: similarity, found: reference_point_similarity_*}
  - {name: optimal_rigid, algorithm: reference_point_optimal, under: rigid, found: reference_point_optimal_rigid_*}
  - {name: optimal_similarity, algorithm: reference_point_optimal, under: similarity, found: reference_point_optimal_similarity_*}
  - {name: sod_rigid, algorithm: sod, under: rigid, found: sod_rigid_*}
  - {name: sod_similarity, algorithm: sod, under: similarity, found: sod_similarity_*}
