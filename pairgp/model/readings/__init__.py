"""Turns the readings that a user stored into the values that are fitted, by their domain and their glitches."""
