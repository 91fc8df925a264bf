"""Reads stored fits of every released format, and writes a model's file."""
