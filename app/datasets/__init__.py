"""Uploading and reading series."""
