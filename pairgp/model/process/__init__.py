"""One Gaussian process, on standardised data: its terms, its likelihood and its posterior."""
