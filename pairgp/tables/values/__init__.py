"""Cells to values: numbers, times and what stands for missing."""
