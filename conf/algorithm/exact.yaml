_target_: emdlab.lab.algorithms.distance.exact
description: emdlab's exact EMD.
problem: distance
label: Exact
color: 6
claim: exact_certificate
only: {cost: [emd, w2]}
