"""The HTTP API, one folder per feature, and the command line."""
