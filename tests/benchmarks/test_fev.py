import json

import numpy as np
import pandas as pd
import pytest

from benchmarks import fev


@pytest.fixture
def folder(tmp_path):
    rng, times = np.random.default_rng(0), pd.date_range("2020-01-01", periods=40, freq="MS")
    frames = [pd.DataFrame({"series": name, "time": times, "y": rng.normal(50, 1, 40)}) for name in ("007", "b")]
    pd.concat(frames).to_csv(tmp_path / "noise.csv.gz", index=False)
    published = {"Seasonal Naive": 2.0, "Chronos-2": 0.01}
    about = {"horizon": 4, "windows": 2, "season": 12, "known": [], "past": [], "published_sql": published}
    (tmp_path / "noise.json").write_text(json.dumps(about))
    return tmp_path


def test_the_loss_of_a_point_forecast_is_its_scaled_absolute_error(folder, monkeypatch):
    def fifty(given, horizon, origin, quantiles, **_):
        assert given.time.max() == origin == pd.Timestamp("2022-08-01")
        times = pd.date_range(origin, periods=horizon + 1, freq="MS")[1:]
        rows = pd.MultiIndex.from_product([times, ["007", "b"]], names=["time", "series"]).to_frame(index=False)
        return rows.assign(**{f"q{level}": 50.0 for level in quantiles})

    monkeypatch.setattr(fev.pairgp, "forecast", fifty)
    task = fev.Task.read(folder / "noise.json")
    values = task.table.y.to_numpy().reshape(2, 40)
    scales = np.abs(values[:, 12:32] - values[:, :20]).mean(axis=1, keepdims=True)
    assert task.score(2) == (pytest.approx(np.mean(np.abs(values[:, 32:36] - 50) / scales)), 0.0)


def test_a_task_is_placed_among_the_published_models(folder):
    result = fev.run(folder / "noise.json")
    assert result.place == 2
    assert 0.15 < result.ratios[0] < 0.45
    assert result.ratios[1] == 0.005
