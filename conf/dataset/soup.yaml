_target_: emdlab.lab.datasets.shapes.soup
description: Random objects in the unit cube, which overlap and cross. The axis pair names their kinds.
data: shapes
