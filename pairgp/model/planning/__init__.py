"""What a fit has decided before it starts: its outputs, their scales and the pairs."""
