"""Point sets, simplex sets, transforms and norms."""
