"""Answers questions from a finished fit."""
