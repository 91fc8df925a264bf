"""What the demo prints."""

import json

from rich.box import SIMPLE_HEAD
from rich.console import Console
from rich.table import Table

from app.demo.example import TARGET, Example
from pairgp.client import Forecast


def print_forecast(console: Console, example: Example, forecast: Forecast) -> None:
    table = Table("Week", "Forecast", f"{forecast.level:.0%} interval", "True rate", box=SIMPLE_HEAD)
    columns = zip(example.hidden.items(), forecast.mean, forecast.lower, forecast.upper, strict=True)
    for (day, truth), mean, lower, upper in columns:
        table.add_row(day, f"{mean:.4f}", f"{lower:.4f} to {upper:.4f}", f"{truth:.4f}")
    console.print(f"\n{TARGET} per US dollar in {len(example.hidden)} weeks that the model never saw:")
    console.print(table)


def print_next_steps(console: Console, example: Example, base_url: str, fit_id: str) -> None:
    body = json.dumps({"target": TARGET, "x": list(example.hidden)[:2]})
    url = f"{base_url}/v1/fits/{fit_id}/predictions"
    console.print("Try it from another terminal:\n")
    console.print(f"  curl {url} -H 'Content-Type: application/json' -d '{body}'\n")
    console.print("See it in the dashboard:\n")
    console.print(f"  {base_url}/#/fits/{fit_id}/forecast?target={TARGET}\n")
    console.print(f"The API docs are at {base_url}/docs. Ctrl-C stops the service.")
