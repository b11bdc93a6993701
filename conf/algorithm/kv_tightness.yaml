_target_: emdlab.lab.algorithms.klein_veltkamp.tightness
description: Klein and Veltkamp's Theorem 4.3; TranslationApx reaches 2K / (K + 1) on the dataset kv_tight.
label: Reference point
color: 0
only: {under: [translation], cost: [emd], norm: [2]}
lemma: true
