"""Takes the example through the public client, as any user would."""

from app.demo.example import NAME, TARGET, Example
from pairgp.client import Client, Fit, Forecast


def fit_example(client: Client, example: Example) -> Fit:
    """A finished fit of the example. What an earlier run stored is used again."""
    dataset = next((dataset for dataset in client.datasets() if dataset.name == NAME), None)
    dataset = dataset or client.upload(example.outputs, name=NAME)
    usable = [fit for fit in client.fits(dataset) if fit.status not in ("failed", "cancelled")]
    # Later fits are the user's own experiments, which may leave the target out.
    return client.wait(min(usable, key=lambda fit: fit.created_at)) if usable else client.fit(dataset)


def predict_hidden(client: Client, fit: Fit, example: Example) -> Forecast:
    return client.predict(fit, TARGET, list(example.hidden))
