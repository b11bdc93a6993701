_target_: emdlab.lab.algorithms.ding_xu.rounded_optimum
description: Ding and Xu; the certified optimum, rounded onto the improved scheme's grids as the proof does.
method: fptas_improved
label: Improved FPTAS, rounded optimum
color: 10
only: {norm: [2]}
paper: Ding-Xu
lemma: true
