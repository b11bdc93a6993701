"""Benchmarks. `make bench` runs the `run()` of every module here."""
