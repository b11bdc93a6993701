_target_: emdlab.lab.algorithms.klein_veltkamp.aligning_rotations
description: Klein and Veltkamp's Lemmas 4.7 and 4.8, and our sharper one; the best aligning rotation against the best of all.
problem: check
label: Aligning rotations
