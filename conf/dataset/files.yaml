_target_: emdlab.lab.datasets.files.files
description: Your own point sets, as a=FILE b=FILE, patterns, or pairs=LIST.csv.
cases: emdlab.lab.datasets.files.pairs_of
