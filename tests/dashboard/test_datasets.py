"""A stored table's page: its versions, its fits and the form that starts one."""

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.dashboard.pages import answer_questions, download, open_tab, press
from tests.dashboard.tables import appended, fitted, months, shops, stored

pytestmark = pytest.mark.xdist_group("browser")


def test_a_load_is_undone_and_a_series_and_a_fit_are_deleted(page, api):
    dataset = fitted(api, months(12))["dataset_id"]
    before = api.read(f"/v1/datasets/{dataset}/observations")
    appended(api, dataset, months(3, "2021-12-01"), mode="replace")
    answer_questions(page)
    page.goto(f"/#/datasets/{dataset}?target=tea")
    versions = page.locator(".card", has=page.get_by_role("heading", name="Versions")).locator("tbody tr")
    expect(versions.first.locator(".numeric")).to_have_text(["4", "2", "0", "Undo"])
    press(page, "Undo")
    expect(versions.first).to_contain_text("back to version 1")
    assert api.read(f"/v1/datasets/{dataset}/observations") == before

    press(page, "Delete this series")
    expect(page.locator(".heading")).to_contain_text("1 series")
    press(page, "Delete fit")
    expect(page.locator("main")).to_contain_text("None yet")
    press(page, "Restore version 3")
    expect(page.locator(".heading")).to_contain_text("2 series")
    assert api.read(f"/v1/datasets/{dataset}/observations") == before


def test_fit_again_takes_in_a_new_series(page, api):
    fit = fitted(api, months(12))
    appended(api, fit["dataset_id"], months(4, "2022-01-01", ("tea", "coffee", "cocoa")))
    open_tab(page, fit, "all")
    expect(page.locator(".offer")).to_contain_text("It lacks 1 new series")
    press(page, "Fit again")
    expect(page.locator("h1")).to_have_text("3 series")


def test_seasons_and_countries_are_understood_by_name_and_back_keeps_the_form(page, api):
    page.goto(f"/#/datasets/{stored(api, shops(45, 0)[:45][['date', 'sales']])}")
    page.get_by_label("Seasons").fill("fortnite")
    press(page, "Fit and forecast")
    expect(page.get_by_role("alert")).to_contain_text("“fortnite” is no season. Type words such as weekly")
    page.get_by_label("Seasons").fill("week and 2 weeks")
    page.get_by_label("Holidays").fill("germany")
    press(page, "Fit and forecast")
    expect(page.locator(".heading")).to_contain_text("seasons: weekly, every 14 days · holidays: DE")
    page.go_back()

    expect(page.get_by_label("Seasons")).to_have_value("week and 2 weeks")
    expect(page.get_by_label("Holidays")).to_have_value("germany")


@pytest.mark.parametrize(
    ("label", "typed", "words"),
    [
        ("Holidays", "Atlantis", "Holidays: 'ATLANTIS' is no known country or region. Type a country's name"),
        ("Holidays", "25.12.2025", "Holidays: '25.12.2025' is no date. Give dates such as 2025-12-25."),
        ("Seasons", "P0D", "Seasons: Type words such as weekly"),
        ("Seasons", "1e200", "Seasons: That number is too large."),
        ("Time zone", "Berlin", "Time zone: "),
    ],
)
def test_a_refused_setting_is_explained_in_the_pages_words(page, api, refusals, label, typed, words):
    refusals.append(422)
    page.goto(f"/#/datasets/{stored(api, months(12))}")
    page.get_by_label(label).fill(typed)
    press(page, "Fit and forecast")
    expect(page.get_by_role("alert")).to_contain_text(words)
    assert not any(jargon in page.get_by_role("alert").inner_text() for jargon in ("P1Y", "constrained", "model.", "["))


def test_a_year_of_months_is_forecast_for_a_year_and_a_wrong_date_is_named(page, api):
    open_tab(page, fit := fitted(api, months(12)), "forecast")
    assert [row["x"] for row in download(page)] == [
        f"{month:%Y-%m-%d}" for month in pd.date_range("2022", periods=12, freq="MS")
    ]
    for typed in ("31.01.2022", "2022-02-30"):
        open_tab(page, fit, "forecast", to=typed)
        expect(page.get_by_role("alert")).to_contain_text(f"“{typed}” is no date. Type it as 2025, 2025-03")
