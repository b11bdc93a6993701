_target_: emdlab.lab.datasets.pebble.two_samples
description: Two independent samples of the outline or surface of one shape without symmetry.
