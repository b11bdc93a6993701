_target_: emdlab.lab.datasets.shapes.points_in_cube
description: Uniform points against the solid unit square or cube.
data: shapes
