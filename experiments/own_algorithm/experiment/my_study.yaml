title: Best pair against the centre of mass
description: Two ways to come within a factor 2 of the best translation.
axes:
  algorithm: [best_pair, reference_point]
  dataset: [spirals, outliers]
  under: translation
  cost: emd
  n: [4, 8]
  seed: range(3)
