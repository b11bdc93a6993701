_target_: emdlab.lab.datasets.hunted.hunted
description: Positions on a circle that `emdlab hunt` saved, as found=FILE or found=FOLDER.
cases: emdlab.lab.datasets.hunted.records
data: circle
kind: circle
