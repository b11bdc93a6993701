title: Time against accuracy for shapes
description: The paper's subdivision, certified refinement, and POT on random samples, on the same inputs.
reproduce: true
generic_figures: false
axes:
  dataset: [points_in_cube]
  n: 10
  seed: range(2)
  opt_eps: 4.0e-6
blocks:
  - {name: square-subdivision, algorithm: [subdivision], delta: [1.2, 0.6, 0.3, 0.15, 0.075]}
  - {name: square-certified, algorithm: [certified_shapes], epsilon: [0.1, 0.01, 0.001, 0.0001]}
  - {name: square-sampling, algorithm: [sampling], samples: [100, 400, 1600, 6400], full: {samples: [100, 400, 1600, 6400, 16000]}}
  - name: outlines-subdivision
    algorithm: [subdivision]
    dataset: [glyph_shapes]
    pair: segments-segments
    delta: [8, 4, 2, 1, 0.5]
    opt_eps: 2.0e-5
  - name: outlines-certified
    algorithm: [certified_shapes]
    dataset: [glyph_shapes]
    pair: segments-segments
    epsilon: [0.1, 0.01, 0.001, 0.0001]
    opt_eps: 2.0e-5
  - name: outlines-sampling
    algorithm: [sampling]
    dataset: [glyph_shapes]
    pair: segments-segments
    samples: [100, 300, 1000, 1700]
    opt_eps: 2.0e-5
    full: {samples: [100, 300, 1000, 3000]}
full: {seed: range(12)}
