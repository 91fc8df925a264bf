"""The structured experts: a series as the sum of a level, seasons, calendar effects and its sources' effects.

Each part in `parts/` is a set of basis functions whose coefficients revert to zero at their own rates. Their sum is a
Gaussian process that a Kalman filter solves exactly. `search.py` chooses the parts, and `trials.py` fits them.
"""
