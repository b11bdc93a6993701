_target_: prey.centers
bound: 1.5
label: Boastful $x$
