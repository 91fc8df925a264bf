"""Writes a whole table's backtest as one HTML page for a manager."""
