"""Measures speed, memory and solution quality. Run `python -m benchmarks`."""
