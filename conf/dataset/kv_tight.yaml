_target_: emdlab.lab.datasets.klein_veltkamp.tight
description: Klein and Veltkamp's Theorem 4.3; points of weight 1 and K, against the same turned by 90 degrees.
only: {dim: [2], under: [translation], cost: [emd, ptd], norm: [2]}
