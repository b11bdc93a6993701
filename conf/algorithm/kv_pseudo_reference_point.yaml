_target_: emdlab.lab.algorithms.klein_veltkamp.pseudo_reference_point
description: Klein and Veltkamp's Theorem 3.3; the ratio (K - 1) / 2 on the dataset kv_exchanged_weights.
label: Pseudo-reference point
color: 8
only: {under: [translation], cost: [emd], norm: [2]}
lemma: true
