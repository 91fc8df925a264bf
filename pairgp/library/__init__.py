"""The Python library: it fits, forecasts, fills and backtests files and frames in the caller's process."""
