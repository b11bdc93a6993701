_target_: emdlab.lab.datasets.klein_veltkamp.sharper_rigid
description: Two far, light points drag the centre off two of weight K; the ratio tends to 4 / sqrt(3).
only: {dim: [2], cost: [emd, ptd]}
