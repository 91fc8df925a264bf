"""Kriging across series: units with similar attributes, such as a dose or a place on a map, have similar curves."""
