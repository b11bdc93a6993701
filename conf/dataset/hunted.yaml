_target_: emdlab.lab.datasets.hunted.hunted
description: The worst point sets that `emdlab hunt` has found, or your own as found=FILE or found=FOLDER.
cases: emdlab.lab.datasets.hunted.records
