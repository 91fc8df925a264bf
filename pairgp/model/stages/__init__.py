"""The steps of a fit and of a backtest. `table.py` declares them, and the library and the workers walk it."""
