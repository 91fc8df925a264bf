"""A user's file in, series out."""

from pairgp.tables.options import AmbiguousFile, ReadOptions
from pairgp.tables.reader import Table, read_table
from pairgp.tables.reading import Reading

__all__ = ["AmbiguousFile", "ReadOptions", "Reading", "Table", "read_table"]
