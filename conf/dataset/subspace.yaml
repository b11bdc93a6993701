_target_: emdlab.lab.datasets.points.subspace
description: Two samples of a cube of few dimensions (intrinsic=2) in a space of many.
