_target_: emdlab.lab.datasets.circle.hardest_cut
description: Four points on which a random cut is least often within 1 + 10 epsilon.
data: circle
