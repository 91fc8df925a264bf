"""Backtests of a whole table: one fit for each window, and the scores of all its series and totals."""
