"""Inputs: numbers and times, and their standardised form."""
