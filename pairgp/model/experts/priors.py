"""The few log-normal priors that every size is given, each as its median and the deviation of its logarithm.

Sizes are in deviations of the target. The priors are wide, so they decide only where the data is short.
"""

LARGE = (1.0, 1.0)
"""What would explain most of the target."""
NEAR_ONE = (1.0, 0.6)
"""A factor that corrects something which should be about right."""
MEDIUM = (0.3, 1.5)
"""What usually matters if it is there."""
SMALL = (0.2, 1.5)
"""What may or may not be there."""
TINY = (0.1, 1.5)
"""A refinement, which the data has to earn."""
