_target_: emdlab.lab.algorithms.klein_veltkamp.first_moments
description: Klein and Veltkamp's Lemma 4.16; first moments differ by at most twice the EMD.
problem: check
label: First moments
