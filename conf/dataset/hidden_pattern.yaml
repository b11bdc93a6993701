_target_: emdlab.lab.datasets.ding_xu.hidden_pattern
description: A small, noisy pattern among three times as much clutter.
