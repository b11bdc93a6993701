_target_: emdlab.lab.algorithms.shapes.subdivision
description: The subdivision schemes of van Kreveld et al., with the paper's constants.
problem: shapes
label: Subdivision
color: 3
only: {norm: [2]}
paper: van Kreveld et al.
