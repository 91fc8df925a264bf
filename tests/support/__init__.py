"""Servers, clients and formulas that tests share."""
