"""Forecasts and filled tables from files and frames, with no server."""
