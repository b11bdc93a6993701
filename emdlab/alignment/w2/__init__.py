"""Alignment under the Wasserstein-2 distance, by a search over rotations alone. See docs/w2.md."""
