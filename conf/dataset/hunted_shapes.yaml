_target_: emdlab.lab.datasets.hunted.hunted
description: Shapes that `emdlab hunt` saved, as found=FILE or found=FOLDER.
cases: emdlab.lab.datasets.hunted.records
data: shapes
kind: shapes
