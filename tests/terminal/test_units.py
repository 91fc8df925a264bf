"""The commands about units and experiments."""

import pytest
from typer.testing import CliRunner

from app.cli import cli
from tests.support.units import dust_at, pumps, runs, stations
from tests.terminal.test_plans import frame_of

INPUTS = "--input speed --input material --target wear --exact"


@pytest.fixture
def run(tmp_path):
    def invoke(command, table, flags):
        table.to_csv(tmp_path / "table.csv", index=False)
        return CliRunner().invoke(cli, [command, str(tmp_path / "table.csv"), "--format", "csv", *flags.split()])

    return invoke


def test_remaining_life(run):
    (table, left), flags = pumps(2, 2), "--key pump --input day --event failed --known load"
    found = frame_of(run("remaining-life", table, f"{flags} --within 10"))
    assert list(found.columns) == ["pump", "age", "median", "lower", "upper", "probability"]
    assert list(found.pump) == list(left.sort_values().index)
    assert "mae_by_age" in frame_of(run("remaining-life", table, f"{flags} --backtest"))
    assert "--event" in run("remaining-life", table, "--key pump").stderr


def test_suggest_importance_and_predict_take_categories(run):
    found = frame_of(
        run("suggest", runs(), f"{INPUTS} --goal min --count 3 --bounds speed=5:7 --bounds material=brass,steel")
    )
    assert (len(found), found.material[0], found.speed.between(5, 7).all()) == (3, "steel", True)
    assert list(frame_of(run("importance", runs(), INPUTS)).input) == ["speed", "material"]
    found = frame_of(run("predict", runs(), f"{INPUTS} --at 6,brass"))
    assert (found.material[0], found["mean"][0]) == ("brass", pytest.approx(3, abs=0.1))


def test_a_place_with_no_reading_is_filled(run):
    found = frame_of(run("fill", stations(), "--key station --input day --attribute east --attribute north"))
    new = found[found.station == "new"]
    assert list(new.dust) == pytest.approx(list(dust_at(40, 60, new.day)), abs=2)
