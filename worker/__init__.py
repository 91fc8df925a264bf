"""Runs claimed work. `pool` and `celery` are two thin ways to wake the same loop."""
