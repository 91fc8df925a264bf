"""A planner's job: settings, totals, a scenario and the accuracy report."""

import pytest
from playwright.sync_api import expect

from tests.dashboard.pages import download, figure, open_tab, overflows, press, saved_text, switch_to, traces
from tests.dashboard.tables import appended, fitted, months, shops, stored

pytestmark = pytest.mark.xdist_group("browser")


@pytest.fixture(scope="module")
def plan(embedded):
    return fitted(embedded.api, shops(), known="price")


def test_the_forms_settings_show_in_the_heading_and_reach_a_backtest(page, api):
    dataset = stored(api, shops(60, 0).query("shop == 'north'")[["date", "item", "sales"]])
    page.goto(f"/#/datasets/{dataset}")
    chosen = {"Seasons": "weekly", "Holidays": "DE", "Time zone": "Europe/Berlin", "Lowest value": "0"}
    for label, text in chosen.items():
        page.get_by_label(label, exact=True).fill(text)
    press(page, "Fit and forecast")
    expect(page.locator(".heading")).to_contain_text("seasons: weekly · holidays: DE · Europe/Berlin · at least 0")
    switch_to(page, "Backtest")
    with page.expect_request("**/v1/backtests") as asked:
        press(page, "Run backtest")
    traces(page)

    model = asked.value.post_data_json["model"]
    assert (model["seasons"], model["holidays"], model["time_zone"]) == (["P7D"], "DE", "Europe/Berlin")
    assert model["scales"]["*"]["lower"] == 0


def test_series_are_filtered_by_key_and_totalled_by_key_and_week(page, api, plan):
    open_tab(page, plan, "all", horizon=14)
    page.get_by_label("shop", exact=True).select_option("north")
    press(page, "Update")
    expect(page.locator(".tiles a")).to_have_count(2)
    own = download(page, "Download forecast")
    page.get_by_label("Total by").select_option("Everything")
    page.get_by_label("Add up over").select_option("Weeks")
    weeks = download(page, "Download forecast")

    expect(page.locator(".tiles .total")).to_have_count(1)
    assert {row["shop"] for row in own} == {"north"}
    assert [row["x"] for row in weeks] == ["2024-05-20", "2024-05-27"]
    assert sum(float(row["mean"]) for row in weeks) == pytest.approx(sum(float(row["mean"]) for row in own))


def test_a_scenario_is_drawn_beside_the_plan_on_a_phone(page, plan):
    page.set_viewport_size({"width": 360, "height": 700})
    open_tab(page, plan, "scenario")
    first = page.get_by_label("price at 2024-05-20")
    price = float(first.get_attribute("placeholder"))
    first.fill(str(price + 1 if price < 4 else 3))
    press(page, "Show the scenario")
    expect(figure(page, "Difference")).to_be_visible()

    drawn = traces(page)
    changes = [after - before for before, after in zip(drawn["The plan"]["y"], drawn["The scenario"]["y"], strict=True)]
    assert changes == pytest.approx([-10 if price < 4 else 10] + [0] * 13, abs=1.5)
    assert [float(row["scenario"]) for row in download(page)] == drawn["The scenario"]["y"]
    assert not overflows(page)


def test_the_accuracy_report_is_shown_and_saved(page, api, plan):
    open_tab(page, plan, "accuracy")
    page.get_by_label("Steps ahead").fill("7")
    page.get_by_label("Rounds").fill("2")
    press(page, "Make the report")
    expect(page.frame_locator(".report").locator("svg").first).to_be_visible()

    path = f"/v1/backtests/{page.url.split('report=')[1]}"
    scores = {one["output"]: one["mae"] for one in api.read(path)["result"]["outputs"]}
    assert {row["output"]: float(row["mae"]) for row in download(page)} == scores
    assert "north" in saved_text(page, "Download the report")


def test_a_series_that_ends_early_gets_the_same_dates_and_a_warning_beside_it(page, api):
    table = months()
    table.loc[42:, "tea"] = None
    open_tab(page, fitted(api, table), "all", horizon=3)
    tea, coffee = (page.locator(".tiles > li", has=page.get_by_role("link", name=name)) for name in ("tea", "coffee"))

    expect(tea).to_contain_text("Its last reading is from 2024-06-01")
    expect(coffee).to_contain_text("Ends at")
    expect(coffee).not_to_contain_text("last reading")
    assert [row["x"] for row in download(page, "Download forecast")] == ["2025-01-01", "2025-02-01", "2025-03-01"] * 2


def test_the_backtest_form_describes_the_result_that_is_shown(page, api):
    open_tab(page, fitted(api, months()), "backtest", target="tea")
    page.get_by_label("Hide").select_option("gap")
    press(page, "Run backtest")
    expect(page.locator("main")).to_contain_text("A gap was cut in tea")
    page.get_by_label("Series", exact=True).select_option("coffee")
    expect(page.get_by_label("Hide")).to_have_value("ahead")
    press(page, "Run backtest")
    expect(page.locator("main")).to_contain_text("readings of coffee")
    page.get_by_label("Series", exact=True).select_option("tea")

    expect(page.locator("main")).to_contain_text("A gap was cut in tea")
    expect(page.get_by_label("Hide")).to_have_value("gap")


def test_a_total_shows_its_series_warnings_and_opens(page, api):
    table = shops(60, 0).drop(columns="price").query("not (shop == 'north' and item == 'jam' and date > '2024-02-15')")
    open_tab(page, fit := fitted(api, table), "all", horizon=7, by='["shop"]')
    north, south = (page.locator(".tiles .total", has_text=shop) for shop in ("north", "south"))
    expect(north).to_contain_text("has had no reading for 14 steps")
    expect(south).not_to_contain_text("no reading")
    north.get_by_role("link").click()

    totals = api.read(f"/v1/fits/{fit['id']}/forecasts", horizon=7, by="shop", origin="table")
    assert traces(page)["Forecast"]["y"] == [row["mean"] for row in totals if row["keys"] == {"shop": "north"}]
    expect(page.locator(".tiles a")).to_have_text(["tea / north", "jam / north"])


def test_a_filled_table_says_when_it_lost_its_layout(page, api):
    table = months(12).assign(month=lambda table: table["month"].dt.strftime("%Y-%m")).set_index("month").T
    open_tab(page, fitted(api, table.rename_axis(index="drink").reset_index()), "all")
    download(page, "Download filled table")
    expect(page.locator(".controls .notices")).to_contain_text("not your file's own layout")


def test_a_backtest_says_that_its_data_is_older_and_one_that_is_gone_leaves_the_form(page, api, refusals):
    refusals.append(404)
    fit = fitted(api, months())
    asked = {"dataset_id": fit["dataset_id"], "horizon": 3, "holdout": "ahead"}
    report, run = (api.call("POST", "/v1/backtests", 202, json=asked | more)["id"] for more in ({}, {"target": "tea"}))
    appended(api, fit["dataset_id"], months(2, "2025-01-01"))
    page.emulate_media(color_scheme="dark")
    open_tab(page, fit, "accuracy")
    page.locator(f"a[href$='{report}']").click()
    expect(page.locator(".notices")).to_contain_text("This is of older data: version 1 of 2")
    expect(page.frame_locator(".report").locator("body")).to_have_css("background-color", "rgb(25, 31, 44)")
    open_tab(page, fit, "backtest", target="tea", run=run)
    expect(page.locator(".notices").first).to_contain_text("This is of older data")
    expect(page.locator("main")).not_to_contain_text("The latest points are used")

    for tab, button in (("backtest", "Run backtest"), ("accuracy", "Make the report")):
        open_tab(page, fit, tab, run="gone", report="gone")
        expect(page.locator(".notices")).to_contain_text("not there any more")
        expect(page.get_by_role("button", name=button)).to_be_visible()
