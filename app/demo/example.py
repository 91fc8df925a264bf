"""The bundled example: monthly jobs in six US industries, with gaps. See CREDIT.md."""

from importlib.resources import files

from pairgp.client import Client, Fit

NAME = "Example: US jobs by industry, in thousands (Bureau of Labor Statistics)"
TARGET = "buildings"


def fit_example(client: Client) -> Fit:
    """Return a finished fit of the example, through the public client. What an earlier run stored is used again."""
    dataset = next((dataset for dataset in client.datasets() if dataset.name == NAME), None)
    dataset = dataset or client.upload(files("app.demo").joinpath("jobs.csv").read_bytes(), name=NAME)
    usable = [fit for fit in client.fits(dataset) if fit.status not in ("failed", "cancelled")]
    # Later fits are the user's own experiments, which may leave the target out.
    return client.wait(min(usable, key=lambda fit: fit.created_at)) if usable else client.fit(dataset)
