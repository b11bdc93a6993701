_target_: emdlab.lab.datasets.points.noisy_copy
description: Uniform points and a moved copy with Gaussian noise.
