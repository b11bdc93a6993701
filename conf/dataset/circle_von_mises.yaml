_target_: emdlab.lab.datasets.circle.von_mises
description: Two mixtures of von Mises distributions on a circle.
data: circle
components: 3
concentration: 8.0
