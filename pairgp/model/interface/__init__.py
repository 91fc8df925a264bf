"""The questions that a fit can be asked, and the shapes of its answers. The API and the client share them."""
