"""A standing model's page: what it has checked, its rules, its fits and its lasting address."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.dashboard.pages import answer_questions, open_tab, press, switch_to, traces
from tests.dashboard.tables import appended, fitted, months, standing, stored

pytestmark = pytest.mark.xdist_group("browser")


def hall(start, hours):
    times = pd.date_range(start, periods=hours, freq="h")
    air = 20 + np.sin(times.hour.to_numpy() * np.pi / 12)
    noise = np.random.default_rng(hours + times[0].day).normal(0, 0.05, (2, hours))
    return pd.DataFrame({"time": times, "north": (air + noise[0]).round(2), "south": (air + noise[1]).round(2)})


def add_silence_rule(page, hours):
    page.get_by_label("Alert when it").select_option("silent")
    page.get_by_label("For longer than").fill(str(hours))
    press(page, "Add the rule")


def test_each_recorded_forecast_is_drawn_whole(page, api):
    dataset = stored(api, hall("2025-03-01", 120))
    standing(api, "hall.a", dataset, record={"horizon": 24})
    for day in (6, 7, 8):
        appended(api, dataset, hall(f"2025-03-0{day}", 24))
        api.read("/v1/models/hall.a", wait=60)
    page.goto("/#/models?name=hall.a")
    traces(page)

    drawn = page.locator(".chart").evaluate("chart => chart.data.filter(({ name }) => name === 'Recorded forecast')")
    history = pd.DataFrame(api.read("/v1/models/hall.a/history", target="north")).dropna(subset="y")
    assert [trace["y"] for trace in drawn] == [rows["mean"].tolist() for _, rows in history.groupby("origin")]
    assert [len(trace["y"]) for trace in drawn] == [24, 24, 24]


def test_a_model_says_what_no_rule_looks_for_and_two_people_add_two_rules(page, api, refusals):
    refusals += [412, 422]
    standing(api, "hall.b", stored(api, hall("2025-03-01", 60)))
    page.goto("/#/models?name=hall.b")
    expect(page.locator(".badge").first).to_have_text("Nothing is checked")
    add_silence_rule(page, 0)
    expect(page.get_by_role("alert")).to_contain_text("For longer than: Give a number above zero")

    def let_a_colleague_be_first(route):
        api.call("PUT", "/v1/models/hall.b/alerts/silent", json={"kind": "silent", "after": "PT9H"})
        route.continue_()

    page.route("**/alerts/silent", let_a_colleague_be_first)
    add_silence_rule(page, 3)
    expect(page.locator("main")).to_contain_text("No rule looks for: faults, limits.")
    rules = api.read("/v1/models/hall.b/alerts")["items"]
    assert {rule["name"]: rule["after"] for rule in rules} == {"silent": "PT9H", "silent-2": "PT3H"}


def test_events_are_on_the_datasets_clock_and_say_when_they_closed(page, api):
    dataset = stored(api, hall("2025-03-01", 50), time_zone="Europe/Berlin")
    standing(api, "hall.c", dataset)
    api.call("PUT", "/v1/models/hall.c/alerts/quiet", json={"kind": "silent", "after": "PT3H", "targets": ["south"]})
    for rows in (hall("2025-03-03 02:00", 6)[["time", "north"]], hall("2025-03-03 08:00", 2)):
        api.read("/v1/models/hall.c", wait=60)
        appended(api, dataset, rows)
    api.read("/v1/models/hall.c", wait=60)
    page.goto("/#/models?name=hall.c")
    page.get_by_text("Closed events").click()

    [event] = api.read("/v1/models/hall.c/events")["items"]
    closed = pd.Timestamp(event["closed_at"]).tz_convert("Europe/Berlin")
    row = page.locator("details tbody tr")
    expect(row).to_contain_text("has had no reading since 2025-03-03 01:00.")
    expect(row).to_contain_text(f"{closed:%Y, %H:%M:%S}. ")
    expect(row).to_contain_text(f"Closed {closed.day} ")
    expect(page.locator("main")).to_contain_text("silence in 1 of 2 series")


def test_a_fit_is_pinned_and_the_models_forecasts_outlast_its_fits(page, api):
    dataset = stored(api, months(24))
    first = standing(api, "cafe.2", dataset, record={"horizon": 2})["fit_id"]
    page.goto("/#/models?name=cafe.2")
    page.get_by_role("link", name="All its forecasts").click()
    expect(page.locator(".tiles li")).to_have_count(2)
    for seed in range(1, 5):
        last = standing(api, "cafe.2", dataset, record={"horizon": 2}, model={"seed": seed})["fit_id"]
    assert api.get(f"/v1/fits/{first}").status_code == 404
    page.reload()
    switch_to(page, "Forecast")
    assert "#/models/cafe.2/forecast" in page.url
    assert (
        traces(page)["Forecast"]["y"][-1]
        == api.read("/v1/models/cafe.2/forecasts", target="tea", horizon=12)[-1]["mean"]
    )

    page.locator(".trail a").last.click()
    page.get_by_role("button", name="Pin").nth(1).click()
    expect(page.locator(".badge", has_text="pinned")).to_be_visible()
    model, kept = api.read("/v1/models/cafe.2"), api.read("/v1/models/cafe.2/fits")["items"]
    assert [last, model["fit_id"], model["pinned_fit_id"]] == [kept[0]["id"], kept[1]["id"], kept[1]["id"]]
    assert model["record"]["horizon"] == 2
    press(page, "Unpin")
    expect(page.locator(".badge", has_text="pinned")).to_have_count(0)
    assert api.read("/v1/models/cafe.2")["pinned_fit_id"] is None


def test_a_name_that_is_taken_says_which_dataset_it_would_leave(page, api):
    before = standing(api, "taken", stored(api, months(12), name="Last year's drinks"))
    asked = answer_questions(page, agree=False)
    open_tab(page, fitted(api, months(13)), "all")
    page.get_by_text("Keep this forecast running").click()
    page.get_by_label("Model's name").fill("taken")
    with page.expect_event("dialog"):
        press(page, "Make a standing model")

    assert "follows another dataset, “Last year's drinks”" in asked[0]
    assert api.read("/v1/models/taken") == before
