"""Prints the demo's forecast, and what to try next."""

from rich.box import SIMPLE_HEAD
from rich.console import Console
from rich.table import Table

from app.demo.example import TARGET
from pairgp.client import Forecast


def print_forecast(console: Console, forecast: Forecast) -> None:
    table = Table("Month", "Forecast", f"{forecast.level:.0%} interval", box=SIMPLE_HEAD)
    for month, mean, lower, upper in zip(forecast.x, forecast.mean, forecast.lower, forecast.upper, strict=True):
        table.add_row(f"{month:%Y-%m}", f"{mean:.0f}", f"{lower:.0f} to {upper:.0f}")
    console.print(f"\nThousands of jobs in {TARGET}, in the year after the data:")
    console.print(table)


def print_next_steps(console: Console, base_url: str, fit_id: str) -> None:
    console.print("Get next year for every series, from another terminal:\n")
    console.print(f"  curl '{base_url}/v1/fits/{fit_id}/forecasts?horizon=12'\n")
    console.print("See it in the dashboard:\n")
    console.print(f"  {base_url}/#/fits/{fit_id}/all\n")
    console.print(f"The API docs are at {base_url}/docs. Ctrl-C stops the service.")
