"""The bundled example: weekly exchange rates, with a stretch of one currency hidden. See CREDIT.md."""

import csv
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

NAME = "Example: weekly exchange rates per US dollar, 2017 (European Central Bank)"
TARGET = "CHF"
FIRST_HIDDEN_DAY, LAST_HIDDEN_DAY = "2017-09-01", "2017-11-15"


@dataclass(frozen=True)
class Example:
    outputs: list[dict[str, Any]]
    """One series per currency, with the target's hidden rates missing."""
    hidden: dict[str, float]
    """The target's true rates on the hidden days."""


def load_example() -> Example:
    text = files("app.demo").joinpath("rates_2017.csv").read_text(encoding="utf-8")
    rows = {row.pop("date"): row for row in csv.DictReader(text.splitlines())}
    hidden = {day: float(row[TARGET]) for day, row in rows.items() if FIRST_HIDDEN_DAY <= day <= LAST_HIDDEN_DAY}
    outputs = [
        {
            "name": currency,
            "x": list(rows),
            "y": [None if currency == TARGET and day in hidden else float(row[currency]) for day, row in rows.items()],
        }
        for currency in next(iter(rows.values()))
    ]
    return Example(outputs, hidden)
