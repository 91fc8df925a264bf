"""Runs the tasks in the ledger. `pool` and `celery` are two thin ways to wake the same loop, in `runner`."""
