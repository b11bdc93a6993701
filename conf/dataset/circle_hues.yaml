_target_: emdlab.lab.datasets.circle.hues
description: Hues from the two halves of matplotlib's portrait of Grace Hopper (US Navy, public domain).
data: circle
