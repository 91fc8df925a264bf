"""Backtests: how well the model forecasts points that were hidden from it."""
