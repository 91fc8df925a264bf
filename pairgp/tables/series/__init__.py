"""Values to series: which columns are inputs, names and values."""
