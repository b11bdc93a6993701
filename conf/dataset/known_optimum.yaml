_target_: emdlab.lab.datasets.points.known_optimum
description: A set contracted towards its Fermat-Weber point, whose optimum has a closed form.
only: {under: [translation, rigid], cost: [emd, ptd], norm: [2], keep: [1]}
