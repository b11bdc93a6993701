_target_: emdlab.lab.datasets.klein_veltkamp.tight_rigid
description: Points of weight 1 and K against a single point; the ratio tends to 2 under every motion.
only: {dim: [2], under: [translation, rigid, similarity], cost: [emd, ptd]}
