"""Exact transport between large point sets, in memory linear in their size."""
