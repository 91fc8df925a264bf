"""Whole tables in one line: every kind of frame, and agreement with the command and the service."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pytest
from typer.testing import CliRunner

import pairgp
from app.cli import cli
from pairgp.library import cores

MONTHS = pd.date_range("2021-01-01", periods=36, freq="MS")
TRUTH = 100 + 10 * np.sin(np.arange(48) * np.pi / 6)


def wide():
    noise = np.random.default_rng(0).normal(0, 0.3, (2, 36))
    frame = pd.DataFrame(
        {"month": MONTHS, "tea": (TRUTH[:36] + noise[0]).round(2), "milk": (2 * TRUTH[:36] + noise[1]).round(2)}
    )
    frame.loc[10:13, "tea"] = None
    return frame.drop(20).reset_index(drop=True)


def long():
    return wide().melt("month", var_name="unique_id", value_name="y").rename(columns={"month": "ds"}).dropna()


KINDS = {
    "dates": wide,
    "text": lambda: wide().assign(month=lambda frame: frame["month"].dt.strftime("%Y-%m")),
    "zoned": lambda: wide().assign(month=lambda frame: frame["month"].dt.tz_localize("UTC").dt.as_unit("s")),
    "periods": lambda: wide().assign(month=lambda frame: frame["month"].dt.to_period("M")),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("indexed", [False, True])
def test_a_frame_comes_back_with_its_own_kind_of_times(kind, indexed):
    frame = KINDS[kind]()
    given = frame.set_index("month") if indexed else frame
    ahead, filled = pairgp.forecast(given.iloc[:-3], horizon=3), pairgp.fill(given)
    assert list(ahead.columns) == ["output", "x", "mean", "median", "lower", "upper"]
    joined = ahead[ahead["output"] == "tea"].merge(frame, left_on="x", right_on="month")
    np.testing.assert_allclose(joined["mean"], TRUTH[33:36], atol=1)
    assert (list(filled.columns), filled.index.name) == (list(given.columns), given.index.name)
    filled = filled.reset_index() if indexed else filled
    assert filled["month"].dtype == frame["month"].dtype
    np.testing.assert_allclose(filled["tea"], TRUTH[:36], atol=1.2)
    pd.testing.assert_series_equal(filled["milk"].drop(20).reset_index(drop=True), frame["milk"])


def test_long_frames_and_polars_keep_their_shape():
    filled = pairgp.fill(long())
    assert list(filled.columns) == ["ds", "unique_id", "y"]
    np.testing.assert_allclose(filled["y"], [*TRUTH[:36], *2 * TRUTH[:36]], atol=1.2)
    frame = pl.DataFrame({name: column.to_list() for name, column in wide().items()}).with_columns(
        pl.col("month").dt.date()
    )
    assert pairgp.fill(frame).schema == frame.schema
    assert pairgp.forecast(frame, 2).schema["x"] == pl.Date


def test_a_saved_model_gives_the_same_answers(tmp_path):
    model = pairgp.fit(wide(), options={"seasons": [12]})
    model.save(tmp_path / "model.json")
    assert pairgp.load(tmp_path / "model.json").forecasts(3) == model.forecasts(3)
    assert len(model.forecasts(3).plot().data) == 8
    assert len(model.predict("tea", horizon=3, components=True).to_frame()["season P1Y"]) == 3
    (tmp_path / "model.json").write_text('{"pairgp_model": 99}')
    with pytest.raises(pairgp.InvalidInput, match="newer release"):
        pairgp.load(tmp_path / "model.json")


@pytest.mark.parametrize(
    ("data", "options", "remedy"),
    [(3, None, "Give a path"), ("nowhere.csv", None, "Check the path"), (wide(), "auto", "dictionary")],
)
def test_a_wrong_type_names_its_remedy(data, options, remedy):
    with pytest.raises(pairgp.InvalidInput, match=remedy):
        pairgp.forecast(data, 3, options=options)


def test_every_core_gives_the_same_answers(monkeypatch):
    frame = wide().assign(sugar=lambda frame: frame["milk"] ** 0.5)
    serial = pairgp.fit(frame).forecasts(2)
    monkeypatch.setattr(cores, "WORTH_SPREADING", 0)
    assert pairgp.fit(frame).forecasts(2) == serial


def test_the_screen_keeps_a_leading_and_a_negative_source_among_many():
    walks = np.random.default_rng(1).normal(size=(40, 105)).cumsum(axis=1)
    table = {str(index): (np.arange(100), walk[:100]) for index, walk in enumerate(walks)}
    table |= {"t": (np.arange(80), walks[7, :80] - walks[9, :80]), "9": (np.arange(100), walks[9, 5:])}
    model = pairgp.fit(table, targets="t", options={"max_sources": 4})
    assert len(model.pairs("t")) == 4
    assert {pair["source"] for pair in model.pairs("t") if pair["linked"]} == {"7", "9"}


def test_the_library_the_command_and_the_service_agree(embedded, tmp_path):
    path = tmp_path / "sales.csv"
    KINDS["text"]().to_csv(path, index=False, sep=";", decimal=",")

    def command(*arguments):
        done = CliRunner().invoke(cli, [*arguments, str(path)], env={"PAIRGP_WORKERS": "1"})
        assert done.exit_code == 0, done.output
        return io.StringIO(done.stdout)

    local, filled = pairgp.forecast(path, 4), pairgp.fill(path)
    ahead, written = (
        pd.read_csv(command("forecast", "--horizon=4", "--format=csv")),
        pd.read_csv(command("fill"), sep=";", decimal=","),
    )
    assert list(ahead["x"]) == list(local["x"]) == 2 * ["2024-01", "2024-02", "2024-03", "2024-04"]
    pd.testing.assert_frame_equal(written, filled.round(2))
    scores = pd.read_csv(command("backtest", "--horizon=6", "--format=csv"))
    assert list(scores["output"]) == ["tea", "milk"]
    with pairgp.Client(embedded.url) as client:
        fit = client.fit(client.upload(path))
        np.testing.assert_allclose(
            [client.forecasts(fit, 4).to_frame()["mean"], ahead["mean"]], [local["mean"]] * 2, rtol=1e-6
        )
        np.testing.assert_allclose([row.y for row in client.filled(fit, targets=["tea"])], filled["tea"], rtol=1e-6)
        assert client.total(fit, "tea", horizon=4).mean == pytest.approx(local["mean"][:4].sum())
        soonest = client.crossings(fit, 106, 6)
        assert [(row.output, row.crossed) for row in soonest] == [("milk", True), ("tea", False)]
    text = embedded.api.get(f"/v1/fits/{fit.id}/filled", params={"format": "csv", "layout": "wide"}).text
    np.testing.assert_allclose(pd.read_csv(io.StringIO(text))[["tea", "milk"]], filled[["tea", "milk"]], rtol=1e-6)
