_target_: emdlab.lab.datasets.points.clusters
description: Two samples of one mixture of three tight clusters, one of them moved.
