title: Subdivisions and plans
description: Coarse runs whose pieces are large enough to see.
reproduce: true
generic_figures: false
axes:
  algorithm: [subdivision, certified_shapes]
  epsilon: 0.01
  opt_eps: 0.002
  seed: 0
blocks:
  - {name: points-segments, dataset: [soup], pair: points-segments, n: 4, delta: 0.25}
  - {name: points-triangles, dataset: [glyph_shapes], pair: points-triangles, letters: BB, n: 7, delta: 0.7}
  - {name: triangles-triangles, dataset: [glyph_shapes], pair: triangles-triangles, letters: OQ, delta: 4}
  - {name: square, algorithm: [certified_shapes], dataset: [points_in_cube], n: 20, epsilon: 0.0005, opt_eps: 1.0e-4}
  - {name: outline, algorithm: [certified_shapes], dataset: [glyph_shapes], pair: points-segments, letters: Sg, n: 10}
  - {name: outlines, algorithm: [certified_shapes], dataset: [glyph_shapes], pair: segments-segments, letters: eo}
  - {name: filled, algorithm: [certified_shapes], dataset: [glyph_shapes], pair: triangles-triangles, letters: AB}
