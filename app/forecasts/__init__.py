"""Takes data and returns a forecast, in one call."""
