import json
from pathlib import Path

import numpy as np
import pytest

from benchmarks.cases import Case, Forecast, load_sets
from benchmarks.metrics import error
from benchmarks.peers.standardised import standardise

OUTPUTS = [{"name": "source", "x": [0, 2], "y": [7, 7]}, {"name": "target", "x": [0, 1, 2], "y": [0, None, 4]}]
CASE = Case(OUTPUTS, "target", [1, 3], y=np.array([1.0, 5.0]), truth=np.array([0.0, 4.0]))


def test_sets_are_found_by_name_or_by_folder(tmp_path: Path):
    (tmp_path / "real").mkdir()
    for name in ("b", "a"):
        cases = [{"outputs": OUTPUTS, "target": "target", "x": [1], "y": [2]}]
        (tmp_path / "real" / f"{name}.json").write_text(json.dumps({"metric": "mae", "cases": cases}))

    sets = load_sets(tmp_path, ["real/b", "real"])

    assert [each.name for each in sets] == ["b", "a", "b"]
    assert sets[0].cases[0].truth.tolist() == [2]
    with pytest.raises(FileNotFoundError, match="real/c"):
        load_sets(tmp_path, ["real/c"])


@pytest.mark.parametrize(("metric", "expected"), [("mae", 2), ("scaled_mae", 1), ("smse_train", 1.25)])
def test_errors_are_measured_against_the_truth(metric: str, expected: float):
    assert error(metric, CASE, Forecast(np.array([1.0, 1.0]), np.ones(2))) == pytest.approx(expected)


def test_standardising_can_be_undone_and_survives_a_constant_output():
    data = standardise(CASE)
    restored = data.in_target_units(data.y[data.output == data.target], np.ones(2))

    assert data.y.tolist() == [0, 0, -1, 1]
    assert data.held_out_x.tolist() == [[0], [2]]
    assert (restored.mean.tolist(), restored.variance.tolist()) == ([0, 4], [4, 4])
