title: The size of the subdivisions
description: How the number of cells grows with the numbers of objects, n = m, beside the paper's rates.
reproduce: true
generic_figures: false
axes:
  algorithm: [subdivision]
  dataset: [soup]
  seed: range(3)
  opt_eps: 0.02
blocks:
  - {name: points-segments, pair: points-segments, epsilon: 1, n: [2, 4, 8, 16, 32, 64], opt_eps: 1.0e-3}
  - {name: points-triangles, pair: points-triangles, epsilon: 1.4, n: [2, 4, 8, 16], opt_eps: 1.0e-3}
  - {name: segments-segments, pair: segments-segments, epsilon: 2, n: [2, 4, 8, 16, 32]}
  - {name: triangles-triangles, pair: triangles-triangles, epsilon: 3, n: [2, 4, 8]}
  - {name: points-simplices, pair: points-simplices, dim: 3, epsilon: 4, n: [1, 2, 4], opt_eps: 0.01}
  - {name: simplices-simplices, dataset: [soup_apart], pair: simplices-simplices, dim: 3, epsilon: 2, n: [1, 2, 4]}
full: {seed: range(12)}
