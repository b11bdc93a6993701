title: The sharper bounds are tight in the plane
description: >-
  Three families whose ratios tend to our bounds on Klein and Veltkamp's aligning rotations as K grows:
  2 / sqrt(3) against the best rotation, 4 / sqrt(3) under rigid motion and 4 under similarity.
reproduce: true
axes:
  K: [2, 3, 5, 10, 20, 50, 100, 300, 1000]
  cost: emd
  opt_eps: 1e-5
blocks:
  - {name: rotation, algorithm: kv_aligning_rotations, dataset: sharper_rotation, under: rigid, rotation_eps: 1e-7}
  - {name: rigid, algorithm: reference_point, dataset: sharper_rigid, under: rigid}
  - {name: similarity, algorithm: reference_point, dataset: sharper_similarity, under: similarity}
