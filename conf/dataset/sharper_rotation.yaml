_target_: emdlab.lab.datasets.klein_veltkamp.sharper_rotation
description: Two opposite couples, 1 / K out of line; aligning costs nearly 2 / sqrt(3) times the best rotation.
only: {dim: [2], cost: [emd, ptd]}
