_target_: emdlab.lab.algorithms.alignment.from_planted_motion
description: Local search from the motion that the dataset planted; a baseline with no bound.
label: From the planted motion
color: 8
