_target_: my_methods.best_pair
description: The best translation that puts one point on another.
label: Best pair
bound: 2
only: {under: [translation], cost: [emd, ptd]}
