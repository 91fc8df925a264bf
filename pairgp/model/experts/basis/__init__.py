"""Experts that read all the sources at once, through basis functions made of their single-output fits."""
