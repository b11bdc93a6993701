title: Where Klein and Veltkamp fail as printed
description: >-
  On congruent sets the optimum is 0. First moments in L_p, and subsets in place of ordered tuples, both
  return a positive cost. With Euclidean moments and ordered tuples the cost is 0.
reproduce: true
axes:
  cost: emd
blocks:
  - name: moments
    algorithm: [kv_ground_moments, reference_point_optimal, reference_point]
    dataset: kv_turned_pair
    under: similarity
    norm: [1, 1.5, inf]
  - name: subsets
    algorithm: [kv_unordered_subsets, reference_point]
    dataset: kv_reversed_copy
    under: rigid
    n: 5
    dim: 3
    seed: range(3)
