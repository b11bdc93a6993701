_target_: emdlab.lab.algorithms.klein_veltkamp.unordered_subsets
description: RotationApx as printed, over subsets in index order; false from 3 dimensions on.
label: Subsets in index order
only: {under: [rigid], cost: [emd], norm: [2]}
lemma: true
