"""Reads a user's file or frame into series.

`formats` turns bytes into `cells`, `values` reads numbers and times from those, and `series` arranges them.
"""

from pairgp.tables.options import AmbiguousFile, ReadOptions
from pairgp.tables.reader import Table, read_table
from pairgp.tables.reading import Reading

__all__ = ["AmbiguousFile", "ReadOptions", "Reading", "Table", "read_table"]
