"""`pairgp serve --demo`: a first forecast on real data."""

from rich.console import Console

from app.demo.example import TARGET, fit_example
from app.demo.report import print_forecast, print_next_steps
from pairgp.client import Client
from pairgp.errors import PairgpError
from pairgp.settings import Settings


def run_demo(base_url: str) -> None:
    """Load and fit the example on the service at `base_url`, then print a forecast and a curl line to try."""
    # Wrapping would break the curl line when it is pasted.
    console = Console(soft_wrap=True, markup=False, highlight=False, emoji=False)
    console.print("Fitting the example: monthly jobs in six US industries, from the Bureau of Labor Statistics.")
    keys = Settings().api_keys
    key = keys[0].get_secret_value() if keys else None
    try:
        # The service is this very process, so a proxy named in the environment must not be used.
        with Client(base_url, api_key=key, trust_env=False) as client:
            fit = fit_example(client)
            forecast = client.predict(fit, TARGET, horizon=12)
    except PairgpError as error:
        console.print(f"The example did not finish: {error}")
        return
    print_forecast(console, forecast)
    print_next_steps(console, base_url, fit.id)
    if key:
        console.print("This service has keys, so add: -H 'Authorization: Bearer KEY'")
