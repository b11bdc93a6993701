_target_: emdlab.lab.datasets.points.labelled_copy
description: A noisy copy whose points carry labels, as atoms do their elements.
