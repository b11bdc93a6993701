_target_: emdlab.lab.datasets.ding_xu.unequal_weights
description: Uniform points with uneven weights, whose totals differ by the factor mass_ratio.
