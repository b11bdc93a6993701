_target_: emdlab.lab.algorithms.circle.space
description: Bytes of state of the circular sketches and of the exact method.
problem: check
label: Bytes
color: 6
paper: Brody-Liang-Sun
