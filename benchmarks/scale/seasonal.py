"""Seeded seasonal series, in the API's format: a wide monthly table, and one long hourly series."""

from typing import Any

import numpy as np

from benchmarks.cases import Array, Case

YEAR, MONTHS, HORIZON = 12, 96, 12
FAMILY = 10
WEEK = 168


def monthly_table(series: int) -> tuple[list[dict[str, Any]], Array]:
    """The outputs, and the months that follow, of shape (series, HORIZON).

    A family shares a season, a trend and a wandering level. Each member has its own size, share of those, and noise.
    """
    rng, t, rows = np.random.default_rng(0), np.arange(MONTHS + HORIZON), []
    for number in range(series):
        if number % FAMILY == 0:
            angles = np.outer([1, 2, 3], 2 * np.pi * t / YEAR) + rng.uniform(0, 2 * np.pi, (3, 1))
            season = rng.uniform(0, [0.2, 0.08, 0.04]) @ np.sin(angles)
            level = rng.normal(0.002, 0.003) * t + rng.normal(0, 0.015, len(t)).cumsum()
        own = rng.normal(0, 0.007, len(t)).cumsum() + rng.normal(0, rng.uniform(0.01, 0.06), len(t))
        rows.append(np.exp(rng.normal(5, 1) + rng.uniform(0.6, 1.4, 2) @ [season, level] + own))
    months = np.datetime_as_string(np.datetime64("2015-01") + t[:MONTHS], "D").tolist()
    outputs = [{"name": f"s{number}", "x": months, "y": row[:MONTHS].tolist()} for number, row in enumerate(rows)]
    return outputs, np.array(rows)[:, MONTHS:]


def hourly_series(points: int) -> Case:
    """A day, a week and a slowly wandering level. It is asked for the week that follows."""
    rng, t = np.random.default_rng(0), np.arange(points + WEEK)
    days, weeks = 2 * np.pi * t / 24, 2 * np.pi * t / WEEK
    truth = 20 + 3 * np.sin(days) + np.cos(2 * days) + 2 * np.sin(weeks) + rng.normal(0, 0.01, len(t)).cumsum()
    y, hours = (
        truth + rng.normal(0, 0.5, len(t)),
        np.datetime_as_string(np.datetime64("2010-01-01T00") + t, "s").tolist(),
    )
    output = {"name": "load", "x": hours[:points], "y": y[:points].tolist()}
    return Case([output], "load", hours[points:], y[points:], truth[points:])
