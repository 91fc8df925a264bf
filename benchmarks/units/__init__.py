"""Remaining life, new units and experiments, on generated tables: `python -m benchmarks.units`."""
