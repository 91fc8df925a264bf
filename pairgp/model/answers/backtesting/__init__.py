"""Backtests: which readings are hidden, the forecasts of them, and their scores."""
