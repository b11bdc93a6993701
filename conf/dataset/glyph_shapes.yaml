_target_: emdlab.lab.datasets.shapes.glyphs
description: Two letters of DejaVu Sans, as points, outlines or filled triangles.
data: shapes
only: {dim: [2]}
