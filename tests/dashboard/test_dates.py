"""Times and numbers as the user has them: in forms, on axes, and in a spreadsheet."""

import re
import subprocess

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect
from python_calamine import CalamineWorkbook

from tests.dashboard.pages import download, open_tab, open_upload, press, saved_text, traces
from tests.dashboard.tables import as_text, fitted, months
from tests.support.programs import program

pytestmark = pytest.mark.xdist_group("browser")

GERMAN_CSV = "Text - txt - csv (StarCalc):59,34,76,1,,1031,false,true"
"""Semicolons, UTF-8, the German locale, and dates recognised."""


@pytest.fixture(scope="module")
def drinks(embedded):
    table = months()
    table["coffee"] *= 150
    return fitted(embedded.api, table)


def in_german_spreadsheet(text, folder):
    (folder / "saved.csv").write_text(text, encoding="utf-8")
    command = [program("soffice"), f"-env:UserInstallation={folder.as_uri()}", "--headless", f"--infilter={GERMAN_CSV}"]
    subprocess.run([*command, "--convert-to", "xlsx", "saved.csv"], cwd=folder, check=True)
    header, *rows = CalamineWorkbook.from_path(folder / "saved.xlsx").get_sheet_by_index(0).to_python()
    return pd.DataFrame(rows, columns=header)


def test_downloads_open_in_a_german_spreadsheet_with_the_users_clock(page, api, tmp_path):
    hours = pd.date_range("2025-12-27 18:00", periods=100, freq="h")
    heat = (20 + 3 * np.sin(np.arange(100) * np.pi / 12) + np.random.default_rng(0).normal(0, 0.1, 100)).round(2)
    text = pd.DataFrame({"Zeit": hours, "Küche": heat}).to_csv(
        index=False, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M"
    )
    fit = fitted(api, text, time_zone="Europe/Berlin")
    open_tab(page, fit, "forecast", horizon=4)
    drawn = traces(page)["Forecast"]
    ahead = in_german_spreadsheet(saved_text(page), tmp_path)
    open_tab(page, fit, "backtest")
    press(page, "Run backtest")
    hidden = traces(page)["Hidden"]
    tested = in_german_spreadsheet(saved_text(page), tmp_path)

    assert drawn["x"][-2].startswith("2026-01-01T00:00")
    assert pd.to_datetime(ahead["x"]).tolist() == pd.date_range("2025-12-31 22:00", periods=4, freq="h").tolist()
    assert ahead["mean"].tolist() == pytest.approx(drawn["y"][-4:])
    assert set(ahead["output"]) == {"Küche"}
    assert pd.to_datetime(tested["x"]).tolist() == hours[-len(tested) :].tolist()
    assert tested["y"].tolist() == hidden["y"]


def test_a_horizon_that_was_only_typed_is_in_the_download(page, drinks):
    open_tab(page, drinks, "forecast", target="tea")
    traces(page)
    page.get_by_label("Steps ahead").fill("2")

    assert [row["x"] for row in download(page)] == ["2025-01-01", "2025-02-01"]
    assert traces(page)["Forecast"]["x"][-1][:10] == "2025-02-01"


def test_a_year_is_that_year_and_a_future_start_is_used_or_refused(page, drinks):
    open_tab(page, drinks, "forecast", target="tea", to="2022", **{"from": "2022"})
    assert [row["x"] for row in download(page)] == [f"2022-{month:02}-01" for month in range(1, 13)]
    open_tab(page, drinks, "forecast", target="tea", **{"from": "2025-06"})
    expect(page.get_by_role("alert")).to_contain_text("“From” lies in the future")
    page.get_by_label("To", exact=True).fill("2025-07")
    press(page, "Update")
    assert [row["x"] for row in download(page)] == ["2025-06-01", "2025-07-01"]


@pytest.mark.parametrize("width", [360, 1280])
def test_axes_have_several_ticks_in_plain_numbers_and_whole_days(page, api, drinks, width):
    def ticks(axis):
        traces(page)
        return page.locator(".chart").first.locator(f".{axis}tick text").all_text_contents()

    page.set_viewport_size({"width": width, "height": 800})
    open_tab(page, drinks, "forecast", target="coffee")
    assert len(ticks("y")) >= 3
    assert all(re.fullmatch(r"\d\d,\d00", tick) for tick in ticks("y"))
    assert len(ticks("x")) >= 2

    open_tab(page, fitted(api, "day,a\n2024-01-01,1\n2024-01-02,3\n2024-01-03,2\n"), "forecast", horizon=1)
    assert len(ticks("x")) >= 2
    assert not any(":" in tick for tick in ticks("x"))


def test_row_numbers_can_be_read_in_dark_mode(page):
    def luminance(colour):
        shares = np.array(re.findall(r"[\d.]+", colour)[:3], float) / 255
        return np.where(shares <= 0.04045, shares / 12.92, ((shares + 0.055) / 1.055) ** 2.4) @ [0.2126, 0.7152, 0.0722]

    page.emulate_media(color_scheme="dark")
    open_upload(page, as_text(months(6)))
    ink = page.locator(".preview td").first.evaluate("cell => getComputedStyle(cell).color")
    paper = page.locator(".card").first.evaluate("card => getComputedStyle(card).backgroundColor")

    assert (luminance(ink) + 0.05) / (luminance(paper) + 0.05) >= 4.5
