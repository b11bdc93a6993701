_target_: emdlab.lab.datasets.points.outliers
description: A noisy copy with a tenth of its points far to one side.
