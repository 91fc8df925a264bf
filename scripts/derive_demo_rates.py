"""Rewrite app/demo/rates_2017.csv from the European Central Bank history that CurrencyConverter ships.

Run it as `python -m scripts.derive_demo_rates`, with the `test` extra installed.
"""

from datetime import date, timedelta
from pathlib import Path

from currency_converter import CurrencyConverter

DESTINATION = Path(__file__).resolve().parents[1] / "app" / "demo" / "rates_2017.csv"
CURRENCIES = ("AUD", "CAD", "CHF", "EUR", "GBP", "HKD", "JPY", "KRW", "MXN", "NZD")
# No Wednesday of 2017 was a bank holiday, so every figure is a published rate.
WEDNESDAYS = [date(2017, 1, 4) + timedelta(weeks=week) for week in range(52)]


def derive() -> str:
    """The table as CSV text: units of each currency per US dollar, crossed through the euro."""
    history = CurrencyConverter()
    lines = [",".join(("date", *CURRENCIES))]
    for day in WEDNESDAYS:
        rates = (f"{history.convert(1, 'USD', currency, date=day):.6g}" for currency in CURRENCIES)
        lines.append(",".join((day.isoformat(), *rates)))
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    DESTINATION.write_text(derive(), encoding="utf-8")
