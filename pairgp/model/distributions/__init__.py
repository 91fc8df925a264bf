"""A forecast as a quantile function, and the bounds that it keeps to."""
