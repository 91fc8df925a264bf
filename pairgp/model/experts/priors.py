"""The few log-normal priors that every size is given, each as its median and the deviation of its logarithm.

Sizes are in deviations of the target. The priors are wide, so they decide only where the data is short.
"""

LARGE = (1.0, 1.0)
"""The prior of a size that would explain most of the target."""
NEAR_ONE = (1.0, 0.6)
"""The prior of a factor that corrects something which should be about right."""
MEDIUM = (0.3, 1.5)
"""The prior of a size that usually matters if it is there."""
SMALL = (0.2, 1.5)
"""The prior of a size that may or may not be there."""
TINY = (0.1, 1.5)
"""The prior of a refinement, which the data has to earn."""
