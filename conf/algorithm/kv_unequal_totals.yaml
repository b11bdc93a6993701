_target_: emdlab.lab.algorithms.klein_veltkamp.unequal_totals
description: Klein and Veltkamp's Theorem 3.1; with unequal totals a reference point moves at no cost.
problem: check
label: Unequal totals
