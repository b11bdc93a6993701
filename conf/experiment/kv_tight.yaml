title: The factor 2 is tight
description: >-
  On Klein and Veltkamp's family (Theorem 4.3) the centres of mass cost exactly 2K / (K + 1) times the
  optimum. Against a single point the same ratio survives rotation.
reproduce: true
axes:
  K: [1, 2, 3, 5, 10, 20, 50, 100, 300, 1000]
  cost: emd
blocks:
  - {name: translation, algorithm: kv_tightness, dataset: kv_tight, under: translation}
  - {name: rigid, algorithm: reference_point_optimal, dataset: kv_tight_rigid, under: rigid}
