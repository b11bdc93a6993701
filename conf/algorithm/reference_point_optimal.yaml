_target_: emdlab.lab.algorithms.klein_veltkamp.best_rotation
description: Klein and Veltkamp; match the reference points, then find the best rotation.
label: Reference point, best rotation
color: 1
only: {cost: [emd, ptd], under: [rigid, similarity]}
paper: Klein-Veltkamp
