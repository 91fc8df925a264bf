"""`pairgp serve --demo`: a first forecast on real data."""

import httpx2
from rich.console import Console

from app.demo.example import load_example
from app.demo.forecast import DemoError, fit_example, predict_hidden
from app.demo.report import print_forecast, print_next_steps
from pairgp.settings import Settings


def run_demo(base_url: str) -> None:
    """Load and fit the example on the service at `base_url`, then print a forecast and a curl line to try."""
    # Wrapping would break the curl line when it is pasted.
    console = Console(soft_wrap=True, markup=False, highlight=False, emoji=False)
    console.print("Fitting the example: ten currencies in 2017, from the European Central Bank's reference rates.")
    example = load_example()
    keys = Settings().api_keys
    headers = {"Authorization": f"Bearer {keys[0].get_secret_value()}"} if keys else {}
    try:
        # The service is this very process, so a proxy named in the environment must not be used.
        with httpx2.Client(base_url=base_url, headers=headers, timeout=120, trust_env=False) as client:
            fit_id = fit_example(client, example)
            forecast = predict_hidden(client, fit_id, example)
    except (DemoError, httpx2.TransportError) as error:
        console.print(f"The example did not finish: {error}")
        return
    print_forecast(console, example, forecast)
    print_next_steps(console, example, base_url, fit_id)
    if headers:
        console.print("This service has keys, so add: -H 'Authorization: Bearer KEY'")
