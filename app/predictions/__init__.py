"""Forecasts from a finished fit."""
