_target_: emdlab.lab.algorithms.klein_veltkamp.ground_moments
description: SimilarityApx as printed, with first moments in the ground norm; false unless p = 2.
label: Moments in L_p
only: {under: [similarity], cost: [emd], dim: [2, 3]}
lemma: true
