_target_: emdlab.lab.algorithms.klein_veltkamp.fermat_weber_jump
description: Klein and Veltkamp's Example 3.13; the ratio (1 - delta) / delta on the dataset kv_light_median.
label: Fermat-Weber point
color: 7
only: {under: [translation], cost: [emd], norm: [2]}
lemma: true
