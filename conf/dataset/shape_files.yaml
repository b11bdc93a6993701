_target_: emdlab.lab.datasets.files.files
description: Your own meshes, lines and polygons, named as for `files`.
cases: emdlab.lab.datasets.files.pairs_of
data: shapes
