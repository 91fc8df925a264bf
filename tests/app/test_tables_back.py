"""The user's table comes back whole, and in its own way of writing, from the service and the command alike."""

import re
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest

import pairgp
from tests.support.service import ROOT

HOURS = pd.date_range("2025-06-13", periods=60, freq="h")
Y = (-5 + 3 * np.sin(np.arange(60) / 4) + np.random.default_rng(0).normal(0, 0.05, 60)).round(2)
EMPTY, SKIPPED = [0, 1, 30, 58, 59], [20, 21]
LOGGER = "Nr;Zeit;=SUM(A1:A2);Status\n" + "".join(
    f"{n};{HOURS[n]:%d.%m.%Y %H:%M};{'' if n in EMPTY else str(Y[n]).replace('.', ',')};{'@warn' if n == 5 else 'OK'}\n"
    for n in range(60)
    if n not in SKIPPED
)


@pytest.fixture
def client(embedded):
    with pairgp.Client(embedded.url) as client:
        yield client


def test_the_service_and_the_command_give_the_same_whole_table(client, tmp_path):
    fit = client.fit(client.upload(LOGGER.encode(), time_zone="Europe/Berlin"))
    command = [sys.executable, "-m", "app.cli", "fill", "-", "--time-zone", "Europe/Berlin"]
    texts = client.filled_csv(fit), subprocess.check_output(command, input=LOGGER.encode(), cwd=ROOT).decode()
    for header, *rows in ([line.split(";") for line in text.splitlines()] for text in texts):
        assert header == ["Nr", "Zeit", "'=SUM(A1:A2)", "Status"]
        assert [row[1] for row in rows] == [f"{one:%d.%m.%Y %H:%M}" for one in HOURS]
        assert [float(row[2].replace(",", ".")) for row in rows] == pytest.approx(Y, abs=1)
        assert (rows[5][3], rows[6]) == ("'@warn", LOGGER.splitlines()[7].split(";"))
    (tmp_path / "logger.csv").write_text(LOGGER)
    pairgp.fit(tmp_path / "logger.csv").save(tmp_path / "model")
    assert [n for n, row in enumerate(pairgp.load(tmp_path / "model").filled()) if row.filled] == sorted(
        EMPTY + SKIPPED
    )


def test_later_readings_and_corrections_take_their_places(client, api):
    dataset = client.upload(b"day,a\n" + b"".join(b"%d,%d\n" % (n, 10 + n) for n in range(12)))
    fit = client.fit(dataset)
    client.replace(dataset, {"a": ([3, 12, 13], [13.5, 22, None])})
    rows = client.filled_csv(fit, data="latest").splitlines()
    assert (rows[4:6], rows[13], rows[14][:4]) == (["3,13.5", "4,14"], "12,22", "13,2")
    assert len(client.filled_csv(fit).splitlines()) == 13
    client.append(dataset, {"b": (range(12), range(12))})
    reply = api.get(f"/v1/fits/{client.fit(dataset).id}/filled?layout=original")
    assert (reply.text.splitlines()[0], "layout_lost" in reply.headers["pairgp-warnings"]) == ("day,a,b", True)


def logged(header, row):
    """A logger's file with an empty cell and two skipped rows, and what should come back but for those readings."""
    lines = [row.format(t=moment, h=moment.hour % 12 or 12, y=f"{Y[n]:.2f}") for n, moment in enumerate(HOURS)]
    holed = [line.replace(f"{Y[n]:.2f}", "") if n == 30 else line for n, line in enumerate(lines) if n not in SKIPPED]
    return "\n".join([header, *holed, ""]).encode(), [header, *lines]


@pytest.mark.parametrize(
    ("header", "row", "skipped"),
    [
        ("Time,Temp,Unit,Unit", "{t:%Y-%m-%d %H:%M},{y},C,x", "{t:%Y-%m-%d %H:%M},{y},,"),
        ("Time,Temp,,", "{t:%Y-%m-%d %H:%M},{y},,", None),
        ("Date,Time,Temp", "{t:%d/%m/%Y},{t:%H:%M},{y}", None),
        ("Time,Temp", "{t.month}/{t.day}/{t.year} {h}:00:00 {t:%p},{y}", None),
        ("Time,Temp", "{t:%a %d %b %Y %H:%M},{y}", None),
        ("Time,Temp", "{t:%Y-%m-%dT%H:%M:%S}.000+05:30,{y}", None),
        ("year,month,day,hour,Temp", "{t.year},{t.month},{t.day},{t.hour},{y}", None),
    ],
)
def test_a_table_comes_back_with_every_column_and_new_cells_like_the_old(client, header, row, skipped):
    content, expected = logged(header, row)
    for n in SKIPPED if skipped else ():
        expected[1 + n] = skipped.format(t=HOURS[n], y=f"{Y[n]:.2f}")
    lines = client.filled_csv(client.fit(client.upload(content))).splitlines()
    for n in (*SKIPPED, 30):
        (filled,) = re.findall(r"-\d\.\d+", lines[1 + n])
        assert (len(filled), float(filled)) == (5, pytest.approx(Y[n], abs=0.3))
        lines[1 + n] = lines[1 + n].replace(filled, f"{Y[n]:.2f}")
    assert lines == expected


def test_corrections_keep_every_digit_and_reach_drivers_and_series_that_are_no_targets(client):
    text = "day,a,b,kind\n" + "".join(f"{n},{10 + n}.50,{n % 4},{'uv'[n % 2]}\n" for n in range(12))
    dataset = client.upload(text.encode(), known="kind")
    fit = client.fit(dataset, targets=["a"])
    client.replace(dataset, {"a": ([1, 2], [12345678.912345, 12]), "b": ([1, 2], [None, 7]), "kind": ([2], ["w"])})
    assert client.filled_csv(fit, data="latest").splitlines()[2:4] == ["1,12345678.912345,,v", "2,12.00,7,w"]


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_categorical_time_column_takes_new_times(library):
    days = [f"{day:%Y-%m-%d}" for day in pd.date_range("2024-01-01", periods=31)]
    given, values = days[:9] + days[10:30], np.delete(Y[:30], 9)
    frame = pd.DataFrame({"day": pd.Categorical(given), "y": values})
    if library == "polars":
        frame = pl.DataFrame({"day": pl.Series(given, dtype=pl.Enum(given)), "y": values})
    assert list(pairgp.forecast(frame, 1, time="day")["day"]) == days[30:]
    assert list(pairgp.fill(frame, time="day")["day"]) == days[:30]


def test_keys_named_like_our_own_words_stay_apart():
    rows = [(n, name, site, Y[n]) for name in ("a", "total") for site in "uv" for n in range(20)]
    model = pairgp.fit(pd.DataFrame(rows, columns=["x", "output", "site", "y"]), keys=["output", "site"], sources=[])
    assert model.forecasts(1).to_frame()["key output"].tolist() == ["a", "a", "total", "total"]
    assert [row.output for row in model.forecasts(1, by=[[], ["output"]])] == ["total", "a", "output=total"]


def test_a_day_whose_midnight_is_skipped_starts_when_the_clocks_have_moved():
    hours = pd.date_range("2024-09-01", "2024-09-06 23:00", freq="h", tz="America/Santiago")
    frame = pd.DataFrame({"time": hours, "y": 1 + 1e-6 * np.random.default_rng(0).normal(size=len(hours))})
    days = pairgp.forecast(frame, 60, time="time", every="P1D")
    assert [f"{day:%d %H}" for day in days["time"]] == ["07 00", "08 01", "09 00"]
    assert days["mean"].tolist() == pytest.approx([24, 23, 24], abs=0.01)


def test_a_large_file_comes_back_from_another_process(client):
    values = np.random.default_rng(0).random(9000).tolist()
    text = "x,y\n" + "".join(f"{n},{'' if n == 7 else y}\n" for n, y in enumerate(values))
    rows = client.filled_csv(client.fit(client.upload(text.encode()), model={"seasons": []})).splitlines()
    assert rows[:8] + rows[9:] == [one for one in text.splitlines() if one != "7,"]


@pytest.mark.parametrize("drift", [0, 0.7])
def test_a_clock_that_wobbles_still_shows_its_holes(drift):
    steps = np.delete(np.arange(200), [50, 51, 120])
    seconds = (600 + drift) * steps + np.random.default_rng(0).integers(0, 3, len(steps))
    frame = pd.DataFrame({"time": HOURS[0] + pd.to_timedelta(seconds.round(), "s"), "t": np.sin(steps / 9)})
    filled = pairgp.fill(frame)
    new = filled[~filled.time.isin(frame.time)]
    assert list(new.index) == [50, 51, 120]
    np.testing.assert_allclose((new.time - HOURS[0]).dt.total_seconds(), (600 + drift) * new.index, atol=3)
    np.testing.assert_allclose(new.t, np.sin(new.index / 9), atol=0.01)


@pytest.mark.parametrize(
    ("form", "frequency", "expected"),
    [
        ("%Y-%m-%d", "MS", "2026-01-01"),
        ("%Y-%m", "MS", "2026-01"),
        ("%d.%m.%Y", "D", "01.01.2026"),
        ("%Y-%m-%d %H:%M", "MS", "2026-01-01 00:00"),
        ("%d.%m.%Y %H:%M", "h", "01.01.2026 00:00"),
    ],
)
def test_a_csv_can_follow_the_datasets_zone_and_dates(client, api, form, frequency, expected):
    times = pd.date_range(end="2026-01-01", periods=31, freq=frequency)[:-1]
    text = "Datum;Wert\n" + "".join(f"{x:{form}};{str(y).replace('.', ',')}\n" for x, y in zip(times, Y, strict=False))
    path = f"/v1/fits/{client.fit(client.upload(text.encode(), time_zone='Europe/Berlin')).id}"
    mean = api.read(f"{path}/forecasts", horizon=1)[0]["mean"]
    for question in ("forecasts?", "predictions?target=Wert&"):
        row = api.get(f"{path}/{question}horizon=1&format=csv&style=original").text.splitlines()[1]
        assert f"{expected};{str(mean).replace('.', ',')};" in row


def test_pandas_json_is_a_table_also_under_its_own_content_type(api):
    frame = pd.DataFrame({"a": Y[:9]}, HOURS[:9])
    content, headers = frame.to_json(date_format="iso"), {"content-type": "application/json"}
    assert api.call("POST", "/v1/datasets", 201, content=content, headers=headers)["input"]["kind"] == "datetime"


def test_a_dataset_tells_its_style_and_takes_a_new_name(client, api):
    text = b"Tag;a;b\n13.01.2024;1,5;7\n14.01.2024;2,5;8\n15.01.2024;3,5;7\n"
    dataset = client.upload(text, ignore=["b"])
    renamed = client.rename(dataset, "Januar")

    assert api.read(f"/v1/datasets/{dataset.id}/style") == {"delimiter": ";", "decimal": ",", "day": "%d.%m.%Y"}
    assert (renamed.name, renamed.version) == (api.read(f"/v1/datasets/{dataset.id}")["name"], dataset.version)
    assert renamed.name == "Januar"
    assert {row["output"] for row in api.read(f"/v1/datasets/{dataset.id}/observations")} == {"a"}
