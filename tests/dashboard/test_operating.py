"""An operator's job: faults, leads, time left, and a standing model with its record and rules."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.dashboard.pages import choose_file, download, figure, open_tab, overflows, press, switch_to, traces
from tests.dashboard.tables import as_text, fitted, months

pytestmark = pytest.mark.xdist_group("browser")


def test_faulty_sensors_stand_out_from_healthy_ones(page, api):
    rng, hours = np.random.default_rng(1), np.arange(400)
    air = 20 + 3 * np.sin(hours * np.pi / 12) + rng.normal(0, 0.15, 400).cumsum()
    names = ("good", "fine", "sound", "sticks", "drifts", "spikes")
    table = pd.DataFrame({name: air + rng.normal(0, 0.1, 400) for name in names})
    table.loc[300:330, "sticks"] = table["sticks"][300]
    table.loc[320:, "drifts"] += np.arange(80) / 25
    table.loc[250, "spikes"] += 6
    fit = fitted(api, table.round(2).assign(time=pd.date_range("2024-03-01", periods=400, freq="h")))
    headlines = {"good": "No sign of a fault", "sticks": "Stuck", "drifts": "Drifted away", "spikes": "Spiked"}

    for name, words in headlines.items():
        open_tab(page, fit, "anomalies", target=name)
        expect(page.get_by_role("heading", name=words)).to_be_visible()
    expect(page.locator("main")).to_contain_text("Spiked at 2024-03-11 10:00")
    expect(page.get_by_label("Other series with episodes").get_by_role("link")).to_have_count(2)


def test_a_leading_series_is_what_helped_most(page, api):
    rng = np.random.default_rng(0)
    orders = rng.normal(100, 15, 123)
    table = pd.DataFrame({"orders": orders[3:], "shipments": orders[:-3] / 2 + rng.normal(0, 1, 120)})
    table = table.assign(noise=rng.normal(20, 1, 120)).round(2)
    fit = fitted(api, table.assign(month=pd.date_range("2014-01-01", periods=120, freq="MS")))
    open_tab(page, fit, "forecast", target="shipments")
    first = page.locator(".weights li").first
    expect(first).to_contain_text("ordersLeads by 3 months, with a correlation of 0.9")

    open_tab(page, fit, "related", target="shipments")
    expect(page.locator(".terms dt")).to_have_text(["Link", "Correlation", "Influence"])
    assert [download(page)[0][name] for name in ("source", "timing")] == ["orders", "Leads by 3 months"]


def test_a_series_that_ends_with_the_target_is_not_credited_with_its_forecast(page, api):
    rng = np.random.default_rng(0)
    level = 50 + rng.normal(size=120).cumsum()
    table = pd.DataFrame({"twin": level, "sales": level + rng.normal(0, 0.05, 120)}).round(2)
    fit = fitted(api, table.assign(month=pd.date_range("2014-01-01", periods=120, freq="MS")))
    open_tab(page, fit, "forecast", target="sales")
    expect(page.locator("main")).to_contain_text("No other series did")
    expect(page.locator(".weights")).not_to_contain_text("twin")


def test_time_left_and_threshold_give_the_same_dates_in_view_on_a_phone(page, api):
    rng, days = np.random.default_rng(0), pd.date_range("2024-01-01", periods=60, freq="2D")
    wear = {name: rate * np.arange(60) + rng.normal(0, 0.1, 60) for name, rate in (("pump A", 0.1), ("pump B", 0.13))}
    wear |= {"worn out": 2 * wear["pump A"], "long silent": np.where(days < "2024-03", wear["pump A"], np.nan)}
    page.set_viewport_size({"width": 360, "height": 700})
    open_tab(page, fitted(api, pd.DataFrame(wear).round(2).assign(date=days)), "fleet", threshold=9)
    cells = page.get_by_role("row").filter(has_text="pump B").get_by_role("cell")
    likely = cells.nth(1).bounding_box()
    dates = {label: cells.nth(place).inner_text() for label, place in (("Likely", 1), ("Earliest", 4), ("Latest", 5))}
    assert likely["x"] + likely["width"] <= 360
    assert all(link.bounding_box()["height"] >= 44 for link in page.locator(".top a").all())
    expect(page.locator(".notices").first).to_contain_text("Listed last, whatever their time left: 1 overdue series")
    expect(page.get_by_role("row").last).to_contain_text("Overdue: last read 2024-02-28")
    saved = next(row for row in download(page) if row["output"] == "pump B")
    assert (saved["likely"][:10], saved["last_read"][:10]) == (dates["Likely"], "2024-04-28")
    days = (pd.Timestamp(saved["likely"]) - pd.Timestamp("2024-04-28")) / pd.Timedelta(days=1)
    assert (float(saved["days_left"]), saved["time_left"]) == (pytest.approx(days, abs=0.01), f"{days:.0f} days")
    page.get_by_role("link", name="pump B").click()

    assert {label: figure(page, label).inner_text() for label in dates} == dates


def test_a_fit_becomes_a_standing_model_with_a_record_and_a_rule(page, api):
    table = months(51)
    page.set_viewport_size({"width": 360, "height": 700})
    open_tab(page, fitted(api, table[:48]), "all")
    page.get_by_text("Keep this forecast running").click()
    page.get_by_label("Model's name").fill("drinks")
    press(page, "Make a standing model")
    page.get_by_label("Alert when it").select_option("silent")
    page.get_by_label("For longer than").fill("40")
    page.get_by_label("Unit").select_option("Days")
    press(page, "Add the rule")
    expect(page.locator("main")).to_contain_text("Has no reading for 40 days")
    api.read("/v1/models/drinks", wait=30)

    choose_file(page, as_text(table[48:][["month", "tea"]]))
    press(page, "Add these rows")
    page.wait_for_url("**/models?name=drinks")
    api.read("/v1/models/drinks", wait=30)
    page.goto("/")
    entry = page.locator(".models a", has_text="drinks")
    expect(entry).to_contain_text("1 open event")
    entry.click()

    expect(page.get_by_role("row").filter(has_text="coffee").first).to_contain_text("silent")
    wape = api.read("/v1/models/drinks/accuracy")["overall"]["wape"]
    assert float(figure(page, "Error").inner_text()[:-1]) == pytest.approx(100 * wape, rel=0.05)
    said = api.read("/v1/models/drinks/history", target="tea")
    drawn = traces(page)
    assert drawn["Recorded forecast"]["y"] == [row["mean"] for row in said if row["origin"] == said[0]["origin"]]
    assert len(drawn["Recorded forecast"]["y"]) == 12
    assert drawn["What came"]["y"][-3:] == table["tea"][48:].tolist()
    assert not overflows(page)


def test_what_could_not_be_checked_is_said(page, api):
    open_tab(page, fitted(api, months(8)), "anomalies", target="tea")
    expect(page.get_by_role("heading", name="Too few readings to tell")).to_be_visible()
    switch_to(page, "Episodes")
    expect(page.locator(".notices")).to_contain_text("“tea”, “coffee”: each has under 24 readings")

    open_tab(page, fitted(api, months(60, names=["tea"])), "anomalies")
    expect(page.get_by_role("heading", name="drift was not checked")).to_be_visible()
