"""Bytes to cells: a reader for each kind of file."""
