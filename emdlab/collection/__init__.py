"""Many sets at once: `pairwise` and `nearest`."""
