"""Tells callers who they are, and what their team has changed."""
