"""Totals over keys and over periods, from joint paths of the series' measurements."""
