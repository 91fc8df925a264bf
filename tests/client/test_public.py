"""The client's docstrings' examples, its two names for the model's options, and what it imports."""

import asyncio
import inspect
import subprocess
import sys
import textwrap

import pytest

import pairgp

LINE = {"sales": (range(20), range(10, 30))}
PAPER = {"preset": "paper"}


@pytest.fixture
def client(embedded):
    with pairgp.Client(embedded.url) as client:
        yield client


def test_the_docstrings_examples_run(client, embedded):
    names = {"asyncio": asyncio, "pairgp": pairgp}
    methods = [method for name, method in vars(pairgp.Client).items() if callable(method) and name[0] != "_"]
    for documented in (pairgp.Client, pairgp.AsyncClient, *methods):
        example = textwrap.dedent(inspect.getdoc(documented).partition("Example::")[2])
        exec(example.replace("http://127.0.0.1:8000", embedded.url), names)
        names["client"] = client  # An example may have closed its own.
    client.delete(names["standing"])


@pytest.mark.parametrize(
    "call",
    [
        lambda client, dataset, **options: client.fit(dataset, **options).model,
        lambda client, dataset, **options: client.put_model("two-names", dataset, **options).model,
        lambda client, dataset, **options: client.backtest(dataset, "sales", **options).model,
        lambda client, dataset, **options: client.backtest(dataset, horizon=2, **options).overall,
        lambda client, _, **options: client.forecast(LINE, "sales", horizon=2, **options).mean.tolist(),
        lambda client, _, **options: client.forecast(LINE, "sales", [21], reading={"gather": 1}, **options).mean[0],
    ],
    ids=["fit", "put_model", "backtest", "table's backtest", "forecast", "forecast by upload"],
)
def test_options_is_another_name_for_model(client, call):
    dataset = client.upload(LINE)
    assert call(client, dataset, options=PAPER) == call(client, dataset, model=PAPER) != call(client, dataset)
    with pytest.raises(pairgp.InvalidInput, match="Give only `options`"):
        call(client, dataset, options={}, model=PAPER)
    client.delete(dataset, cascade=True)


def test_the_client_and_the_warning_import_no_numerics():
    code = (
        "import sys; from pairgp import AsyncClient, Client, PairgpWarning;"
        "assert not {'numba', 'scipy', 'pandas', 'pairgp.library', 'pairgp.tables'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
