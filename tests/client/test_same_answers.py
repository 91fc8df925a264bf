"""The library and the client answer alike, with the same types."""

import numpy as np
import pandas as pd
import pytest

import pairgp


def numbers(result):
    if isinstance(result, dict):
        return numbers([value for name, value in result.items() if name != "id"])
    if isinstance(result, list):
        return [number for part in result for number in numbers(part)]
    if isinstance(result, str):
        return [hash(result)]
    if hasattr(result, "model_dump"):
        return numbers(result.model_dump())
    return [result.timestamp() if hasattr(result, "timestamp") else result]


def test_every_question_on_dated_series(embedded):
    rng, days = np.random.default_rng(0), pd.date_range("2024-01-01", periods=60)
    wear = 0.1 * np.arange(60) + np.sin(np.arange(60) / 4)
    data = {"new": (days[:40], wear[:40] + rng.normal(0, 0.1, 40)), "old": (days, wear + rng.normal(0, 0.1, 60))}
    model = pairgp.fit([pairgp.Series.of(name, *points) for name, points in data.items()], targets=["new"])
    span = {"start": "2024-02-10", "end": "2024-02-28"}
    with pairgp.Client(embedded.url) as client:
        dataset = client.upload(data)
        fit = client.fit(dataset, targets=["new"])
        served, local = client.predict(fit, "new", days[40:], samples=2), model.predict("new", days[40:], samples=2)
        np.testing.assert_allclose(served.samples, local.samples, rtol=1e-6)
        assert list(client.validation(fit)) == list(client.validation(fit, targets=["new"])) == list(model.validation())
        assert sum(row.weight for row in client.validation(fit)) == pytest.approx(1)
        for served, local in [
            (client.anomalies(fit, "new", level=0.5)[0], model.anomalies("new", level=0.5)[0]),
            (client.crossing(fit, "new", 4.5, **span), model.crossing("new", 4.5, **span)),
            (client.backtest(dataset, "new", holdout="gap"), model.backtest("new", holdout="gap")),
        ]:
            assert isinstance(served, type(local))
            assert numbers(served) == pytest.approx(numbers(local), rel=1e-9)
