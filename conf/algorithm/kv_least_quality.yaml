_target_: emdlab.lab.algorithms.klein_veltkamp.least_quality
description: Klein and Veltkamp's Theorem 3.8; a reference point moves as far as a translated set.
problem: check
label: Least quality
