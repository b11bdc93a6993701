_target_: emdlab.lab.datasets.klein_veltkamp.sharper_similarity
description: One unit of mass leaves a middle of weight K^2 for an end of weight K; the ratio tends to 4.
only: {dim: [2], cost: [emd, ptd]}
