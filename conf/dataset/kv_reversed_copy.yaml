_target_: emdlab.lab.datasets.klein_veltkamp.reversed_copy
description: A rigidly moved copy, listed in reverse order.
only: {under: [rigid, similarity]}
