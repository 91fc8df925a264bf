"""What a standing model keeps of its forecasts, and how its rules judge a series."""
