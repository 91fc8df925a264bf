"""The cells of a file, what they look like, and the header and columns among them."""
