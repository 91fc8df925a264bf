"""A panel is a group of experts that answer together. A forecast blends the panels that can speak at each input."""
