"""The commands that need no server: those that answer from a file, and `pairgp keys`."""
