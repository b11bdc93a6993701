_target_: emdlab.lab.algorithms.ding_xu.rounded_optimum
description: Ding and Xu; the certified optimum, rounded onto the basic scheme's grids as the proof does.
method: fptas
label: FPTAS, rounded optimum
color: 7
only: {norm: [2]}
paper: Ding-Xu
lemma: true
