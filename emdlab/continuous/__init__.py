"""The EMD between points, segments, triangles and simplices."""
