_target_: emdlab.lab.datasets.points.nothing
description: No data, for measurements that need none.
data: nothing
