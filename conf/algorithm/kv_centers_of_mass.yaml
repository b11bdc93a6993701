_target_: emdlab.lab.algorithms.klein_veltkamp.centers_of_mass
description: Klein and Veltkamp's Theorem 3.4; the centres of mass are at most the EMD apart.
problem: check
label: Centres of mass
only: {cost: [emd, ptd]}
