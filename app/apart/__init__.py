"""Runs functions in child processes: on other cores, and where they can be stopped."""
