"""The pretrained expert over HTTP, and from the command."""

import subprocess
import sys

import pandas as pd
import pytest

import pairgp
from tests.pretrained.tables import ON, TINY, monthly
from tests.support.service import ROOT, Service


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("service"), pretrained=TINY) as service, pairgp.Client(service.url) as client:
        yield client


def test_the_service_the_library_and_the_command_agree(client, tmp_path):
    monthly().to_csv(path := tmp_path / "table.csv")
    fit, model = client.fit(client.upload(path), model=ON), pairgp.fit(path, options=ON)
    command = ["forecast", path, "--horizon", "12", "--pretrained", "--out", tmp_path / "out.csv"]
    subprocess.run([sys.executable, "-m", "app.cli", *command], cwd=ROOT, check=True)

    assert fit.model["pinned"] == model.choices["pinned"]
    assert [row.mean for row in client.forecasts(fit, 30)] == pytest.approx(
        [row.mean for row in model.forecasts(30)], 1e-4
    )
    assert pd.read_csv(tmp_path / "out.csv")["mean"].tolist() == pytest.approx(
        [row.mean for row in model.forecasts(12)], 1e-4
    )


def test_a_standing_model_records_its_forecasts_of_new_data(client):
    table = monthly()
    dataset = client.upload(table[:-1])
    model = client.put_model("shops", dataset, model=ON, record=6)
    client.append(dataset, table[-1:])
    model = client.model(model, wait=True)
    history = sorted(client.history(model), key=lambda row: (row.output, row.x))
    recorded = [row.mean for row in history if row.origin.date() == table.index[-1].date()]
    experts = {one.name: one.weight for one in client.predict(model, "shop 0", horizon=6, explain=True).experts}

    assert experts["(pretrained)"] > 0.1
    assert recorded == pytest.approx([row.mean for row in client.forecasts(model, 6)], 1e-4)
    assert not model.warnings


def test_a_backtest_is_scored_with_it(client):
    dataset = client.upload(monthly(3))
    plain, found = (client.backtest(dataset, horizon=6, model={"pretrained": wanted}) for wanted in (False, True))
    assert found.overall.mae != plain.overall.mae
    assert found.overall.mae < found.overall.baseline.mae


def test_weights_that_cannot_be_had_fail_the_fit_and_say_why(tmp_path):
    with Service(tmp_path, pretrained=tmp_path, workers=1) as service, pairgp.Client(service.url) as client:
        dataset = client.upload(monthly(1))
        with pytest.raises(pairgp.ServiceError, match=r"has no config\.json.*PAIRGP_PRETRAINED"):
            client.fit(dataset, model=ON)
