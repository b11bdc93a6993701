title: The subdivision schemes against the certified optimum
description: >-
  Van Kreveld et al.'s six schemes with the paper's constants, on soups that overlap or lie apart, on slivers
  and on glyphs. Between two shapes the bound has an additive term.
reproduce: true
generic_figures: false
axes:
  algorithm: [subdivision]
  dataset: [soup, soup_apart]
  n: 3
  seed: range(2)
  opt_eps: 0.001
blocks:
  - name: points-segments
    pair: points-segments
    dataset: [soup, soup_apart, glyph_shapes]
    n: 8
    epsilon: [2, 1, 0.5, 0.25, 0.125]
    opt_eps: 1.0e-6
    full: {n: [8, 32]}
  - {name: points-segments-5d, pair: points-segments, dim: 5, n: 8, epsilon: [2, 0.5, 0.125], opt_eps: 1.0e-6}
  - name: points-triangles
    pair: points-triangles
    dataset: [soup, soup_apart, slivers, glyph_shapes]
    epsilon: [1.4, 0.7, 0.35]
    opt_eps: 1.0e-5
    full: {epsilon: [1.4, 0.7, 0.35, 0.175]}
  # Two more seeds, which narrow the interval of the cells' exponent in growth.csv.
  - {name: points-triangles, pair: points-triangles, dataset: [soup], epsilon: [1.4, 0.7, 0.35], seed: [2, 3], opt_eps: 1.0e-5, full: {seed: [12, 13]}}
  - {name: segments-segments, pair: segments-segments, dataset: [soup], n: 6, epsilon: [2, 1, 0.5, 0.25], seed: [2, 3], opt_eps: 1.0e-4, full: {seed: [12, 13]}}
  - name: points-simplices
    pair: points-simplices
    dataset: [soup, soup_apart, slivers]
    dim: 3
    n: 2
    epsilon: [4, 2]
    opt_eps: 1.0e-4
    full: {epsilon: [4, 2.8, 2, 1.4]}
  - name: point-simplex
    pair: points-simplices
    dataset: [soup]
    dim: 3
    n: 1
    epsilon: [4, 2, 1, 0.5]
    seed: 0
    opt_eps: 3.0e-6
    full: {seed: range(2)}
  - name: segments-segments
    pair: segments-segments
    dataset: [soup, soup_apart]
    n: 6
    epsilon: [2, 1, 0.5, 0.25]
    opt_eps: 1.0e-4
    full: {n: [6, 16]}
  - {name: outlines, pair: segments-segments, dataset: [glyph_shapes], epsilon: [2, 1], opt_eps: 1.0e-4}
  - {name: triangles-triangles, pair: triangles-triangles, dataset: [soup, slivers], epsilon: [3, 2, 1], opt_eps: 0.002}
  - name: triangle-triangle
    pair: triangles-triangles
    dataset: [soup]
    n: 1
    epsilon: [3, 2, 1, 0.5]
    seed: 0
    opt_eps: 2.0e-4
    full: {seed: range(2)}
  - name: triangles-apart
    pair: triangles-triangles
    dataset: [soup_apart]
    epsilon: [3, 2, 1, 0.5, 0.25]
    opt_eps: 2.0e-5
  - {name: filled, pair: triangles-triangles, dataset: [glyph_shapes], epsilon: 3, seed: 0, opt_eps: 0.002}
  - name: simplices-simplices
    pair: simplices-simplices
    dataset: [soup]
    dim: 3
    n: 2
    epsilon: 3
    seed: 1
    opt_eps: 0.02
  - name: simplices-apart
    pair: simplices-simplices
    dataset: [soup_apart]
    dim: 3
    n: 2
    epsilon: [3, 2, 1, 0.5]
    opt_eps: 6.0e-4
full: {seed: range(12)}
