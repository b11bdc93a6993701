_target_: emdlab.lab.datasets.shapes.soup
description: A soup whose triangles and simplices are a thousand times too thin.
data: shapes
width: 0.001
