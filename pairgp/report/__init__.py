"""A whole table's backtest as one page for a manager."""
