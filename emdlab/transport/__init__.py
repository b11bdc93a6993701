"""Exact transport between points: EMD, PTD, the matching costs and the warm-started solver."""
