"""Standing models: one address that follows a dataset."""
