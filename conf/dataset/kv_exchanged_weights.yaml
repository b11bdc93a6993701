_target_: emdlab.lab.datasets.klein_veltkamp.exchanged_weights
description: Klein and Veltkamp's Theorem 3.3; two points with the weights 1 and K exchanged.
only: {dim: [2], under: [translation], cost: [emd, ptd]}
