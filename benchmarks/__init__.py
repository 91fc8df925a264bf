"""Measurements of pairgp beside its peers. Run one as `python -m benchmarks.NAME --help`."""
