"""Data in and a forecast out, in one call."""
