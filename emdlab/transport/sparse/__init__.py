"""Transport between large point sets, in memory linear in their size."""
