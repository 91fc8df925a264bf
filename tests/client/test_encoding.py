"""Every way of giving series ends in the same JSON."""

import json
import subprocess
import sys
from datetime import date, datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest

from pairgp import InvalidInput
from pairgp.client.frames import frame_body
from pairgp.encoding import as_list, as_outputs, to_json
from tests.support.service import ROOT

WIDE = pd.DataFrame({"hour": [0, 1, 2], "a": [0.5, np.nan, 2.0]})
LONG = pd.DataFrame({"output": "a", "x": [0, 1, 2], "y": [0.5, None, 2.0]})


def sent(data, **options):
    """Without what it says of the outputs, and in the order of their inputs."""
    outputs = json.loads(
        to_json(frame_body(data, options)[0]["outputs"] if hasattr(data, "columns") else as_outputs(data))
    )
    for one in outputs:
        one["x"], one["y"] = map(list, zip(*sorted(zip(one["x"], one["y"], strict=True)), strict=True))
    return [{key: own for key, own in one.items() if key not in ("keys", "variable")} for one in outputs]


@pytest.mark.parametrize(
    ("data", "options"),
    [
        ({"a": ([0, 1, 2], [0.5, None, 2])}, {}),
        ({"a": (range(3), [Decimal("0.5"), np.float32("nan"), np.int64(2)])}, {}),
        ({"a": (np.arange(3), np.array([0.5, np.nan, 2], dtype=np.float32))}, {}),
        ({"a": (np.arange(3), np.ma.array([0.5, 9, 2], mask=[0, 1, 0]))}, {}),
        ({"a": {"x": [0, 1, 2], "y": [0.5, np.nan, 2], "noise_sd": None}}, {}),
        ([{"name": "a", "x": [0, 1, 2], "y": [0.5, None, 2]}], {}),
        ({"a": pd.Series([0.5, pd.NA, 2], dtype="Float64")}, {}),
        (WIDE, {"input": "hour"}),
        (WIDE.set_index("hour"), {}),
        (WIDE.assign(note="x"), {"input": "hour", "value": "a"}),
        (WIDE, {}),
        (WIDE["a"].to_frame(), {}),
        (WIDE.assign(hour=pd.to_timedelta(WIDE["hour"], "s")), {"time": "hour"}),
        ({"a": (np.arange(3).astype("timedelta64[s]"), [0.5, None, 2])}, {}),
        (pl.DataFrame(WIDE.to_dict("list")), {"time": "hour"}),
        (LONG, {}),
        (LONG.set_axis(["unit", "t", "v"], axis=1), {"input": "t", "output": "unit"}),
    ],
)
def test_shapes_of_data(data, options):
    assert sent(data, **options) == [{"name": "a", "x": [0, 1, 2], "y": [0.5, None, 2]}]


def test_infinity_does_not_pass_for_a_missing_value():
    assert sent({"a": ([0, 1], [np.inf, 1])})[0]["y"] == [np.inf, 1]


def test_several_inputs_and_known_errors():
    frame = pd.DataFrame({"east": [0, 1], "north": [2, 3], 7: [4, 5]})
    expected = [{"name": "7", "x": [[0, 2], [1, 3]], "y": [4, 5]}]
    assert sent(frame, input=["east", "north"]) == sent(frame.set_index(["east", "north"])) == expected
    assert sent({"a": ([0], [1], np.array([0.25]))})[0]["noise_sd"] == [0.25]


@pytest.mark.parametrize(
    "x",
    [
        "2024-03-01",
        date(2024, 3, 1),
        np.datetime64("2024-03-01"),
        np.array(["2024-03-01"], dtype="datetime64[ns]"),
        [np.datetime64("2024-03-01T00:00:00.000000000")],
        pd.Timestamp("2024-03-01"),
        pd.DatetimeIndex(["2024-03-01 01:00"], tz="Europe/Berlin"),
        pd.period_range("2024-03", periods=1, freq="M"),
    ],
)
def test_kinds_of_time(x):
    (text,) = json.loads(to_json(as_list(x)))
    assert pd.Timestamp(datetime.fromisoformat(text)).timestamp() == 1709251200


@pytest.mark.parametrize(
    ("data", "options", "remedy"),
    [
        (WIDE, {"input": "day"}, "'hour', 'a'"),
        (WIDE, {"sheet": "1"}, "'sheet'"),
        (WIDE.set_axis(["a", "a"], axis=1), {}, "share a name"),
        (LONG.assign(output=["a", None, "a"]), {}, "no blanks"),
        ({"a": [1, 2]}, {}, r"\(x, y\)"),
        ({"a": ([object()], [1])}, {}, "numbers, dates or times"),
        (np.zeros((3, 2)), {}, "dictionary"),
    ],
)
def test_what_would_need_a_guess_is_refused(data, options, remedy):
    with pytest.raises(InvalidInput, match=remedy):
        sent(data, **options)


def test_the_client_imports_neither_the_compiler_nor_pandas():
    program = "import sys; from pairgp import Client; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True).split()
    assert {"numba", "pandas", "scipy", "fastapi", "sqlalchemy"}.isdisjoint(loaded)
