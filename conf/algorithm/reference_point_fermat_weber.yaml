_target_: emdlab.lab.algorithms.alignment.align
description: Klein and Veltkamp's algorithms on the Fermat-Weber point, which has no bound.
method: reference_point
reference: fermat_weber
label: Fermat-Weber point
color: 7
only: {cost: [emd, ptd]}
paper: Klein-Veltkamp
