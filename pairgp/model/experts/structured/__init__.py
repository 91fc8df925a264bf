"""The structured expert: a series as the sum of a level, seasons, calendar effects and its sources' effects."""
