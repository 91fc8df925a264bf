"""Summaries of a pair's parameters."""

from math import cos, pi, sin, sqrt

import numpy as np

from pairgp.model.process.parameters import Parameters


def link_size(parameters: Parameters) -> float:
    """Return the size that the penalty acts on: ξ₀, or |t| in the separable structure. Zero is no link."""
    return float(parameters["shared_scale"] or abs(parameters["private_correlation"]))


def correlation(parameters: Parameters) -> float:
    """Return the correlation between the two outputs' stationary signals, at one input."""
    if parameters["shared_scale"] == 0:
        return float(parameters["private_correlation"])
    shared = sqrt(2) * parameters["shared_scale"] * np.array([cos(parameters["angle"]), sin(parameters["angle"])])
    left, right = parameters["shared_lengths"]
    overlap = np.sqrt(2 * left * right / (left**2 + right**2)).prod()
    return float(overlap * (shared / np.hypot(shared, parameters["private_scale"])).prod())


def swapped(parameters: Parameters) -> Parameters:
    """Return the same pair's parameters, with its second output first."""
    return parameters.select(1, 0).changed(angle=pi / 2 - parameters["angle"] if parameters["shared_scale"] else 0.0)
