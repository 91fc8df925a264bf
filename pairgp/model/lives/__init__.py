"""Remaining life, learned from the units that have failed and those that have not."""
