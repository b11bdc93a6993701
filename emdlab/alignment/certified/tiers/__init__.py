"""The tiers: ways to bound a box, from rough and quick to exact. `regimes` chooses among them."""
