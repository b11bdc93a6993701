_target_: emdlab.lab.datasets.klein_veltkamp.light_median
description: Klein and Veltkamp's Example 3.11; a point of weight delta carries the Fermat-Weber point.
only: {dim: [2], under: [translation], cost: [emd, ptd]}
