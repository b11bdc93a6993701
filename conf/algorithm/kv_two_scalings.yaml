_target_: emdlab.lab.algorithms.klein_veltkamp.two_scalings
description: Klein and Veltkamp's Lemma 4.15; the EMD between two scalings of one set.
problem: check
label: Two scalings
