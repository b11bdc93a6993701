_target_: emdlab.lab.datasets.shapes.soup
description: Two soups of random objects, side by side.
data: shapes
gap: 1.25
