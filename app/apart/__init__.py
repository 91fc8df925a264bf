"""Runs functions in child processes, where they use other cores and can be killed."""
