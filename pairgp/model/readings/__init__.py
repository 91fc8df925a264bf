"""From the readings that a user stored to the values that are fitted: their domain, and their glitches."""
