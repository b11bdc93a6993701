_target_: emdlab.lab.datasets.pebble.noisy_copy
description: A sample of a shape without symmetry, and a moved copy with Gaussian noise.
