"""Every series at once, and what is kept while moving between them."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.dashboard.pages import choose_file, download, open_tab, overflows, press, switch_to, traces
from tests.support.service import output

pytestmark = pytest.mark.xdist_group("browser")

MONTHS = np.arange("2021-01", "2025-01", dtype="datetime64[M]").astype("datetime64[D]").astype(str)


def sales(scale: float) -> np.ndarray:
    noise = np.random.default_rng(int(scale)).normal(0, 0.5, 48)
    return (scale * (50 + np.arange(48) / 2 + 10 * np.sin(np.arange(48) * np.pi / 6) + noise)).round(1)


@pytest.fixture(scope="module")
def shop(embedded):
    outputs = [output("tea", MONTHS, sales(1)), output("coffee", MONTHS, sales(2))]
    outputs[1]["y"][30] += 90
    return embedded.api.fit(outputs, targets=None, model={})


def test_one_click_after_an_upload_shows_next_year_for_every_series(page):
    tea, coffee = sales(1).astype(str), sales(2)
    tea[20] = ""
    page.goto("/")
    choose_file(
        page, "month,tea,coffee\n" + "".join(f"{m},{t},{c}\n" for m, t, c in zip(MONTHS, tea, coffee, strict=True))
    )
    press(page, "Forecast every series")
    expect(page.locator(".tiles a")).to_have_text(["tea", "coffee"])

    forecast, filled = download(page, "Download forecast"), download(page, "Download filled table")

    assert [(row["output"], row["x"][:10]) for row in forecast] == [
        (name, f"2025-{month:02}-01") for name in ("tea", "coffee") for month in range(1, 13)
    ]
    assert [float(row["coffee"]) for row in filled] == coffee.tolist()
    assert float(filled[20]["tea"]) == pytest.approx(sales(1)[20], abs=3)

    page.locator(".tiles a", has_text="coffee").click()
    parts, curve = traces(page, ".chart.parts"), traces(page)["Forecast"]["y"]
    assert curve[-12:] == pytest.approx([float(row["mean"]) for row in forecast[12:]])
    assert {"Level and trend", "Season: yearly"} <= parts.keys()
    assert np.sum([part["y"] for part in parts.values()], axis=0) == pytest.approx(curve[-12:])


def test_settings_and_a_backtest_survive_a_change_of_tab_and_series(page, api, shop):
    open_tab(page, shop, "all")
    page.get_by_label("Steps ahead").fill("6")
    press(page, "Update")
    expect(page.locator(".tiles li").first).to_contain_text("2025-06-01")
    switch_to(page, "Backtest")
    press(page, "Run backtest")
    expect(page.locator("main")).to_contain_text("Every series was hidden from 2024-07-01 on")
    result = api.read(f"/v1/backtests/{page.url.split('run=')[1]}")["result"]
    verdict = f"{1 - result['model']['mae'] / result['baseline']['mae']:.0%} less error than a naive forecast"
    assert traces(page)["Naive"]["y"] == [row["baseline_mean"] for row in result["rows"]]

    page.get_by_label("Series", exact=True).select_option("coffee")
    expect(page.locator("main")).to_contain_text("Does it work on your data?")
    switch_to(page, "Forecast")
    expect(page.get_by_label("Steps ahead")).to_have_value("6")
    page.get_by_label("Series", exact=True).select_option("tea")
    expect(page.locator("h1")).to_have_text("tea")
    switch_to(page, "Backtest")
    expect(page.get_by_role("heading", name=verdict)).to_be_visible()


def test_an_episode_is_listed_and_opens_on_its_chart(page, shop):
    open_tab(page, shop, "episodes")
    row = page.get_by_role("row").filter(has_text=MONTHS[30]).filter(has_text="coffee")
    expect(row).to_contain_text("Spiked")
    row.get_by_role("link").click()
    assert MONTHS[30] in [x[:10] for x in traces(page)["Anomaly"]["x"]]
    expect(page.locator(".legend")).to_contain_text("Episode")


def test_a_fleet_is_ranked_by_time_left_on_a_narrow_screen(page, api):
    rng, hours = np.random.default_rng(0), np.arange(20)
    rates = {"slow": 0.3, "worn": 0.7, "fast": 0.45}
    units = [output(name, hours, rate * hours + rng.normal(0, 0.02, 20)) for name, rate in rates.items()]
    page.set_viewport_size({"width": 360, "height": 700})
    open_tab(page, api.fit(units, targets=None, model={}), "fleet")
    page.get_by_label("Limit", exact=True).fill("10")
    press(page, "Rank")

    expect(page.locator("tbody a")).to_have_text(["worn", "fast", "slow"])
    fast = page.locator("tbody td:nth-child(3)").nth(1).inner_text()
    expect(page.locator("tbody td:nth-child(2)").first).to_have_text("Already crossed")
    assert float(fast.split()[0]) == pytest.approx(10 / 0.45 - 19, abs=1)
    assert not overflows(page)

    page.get_by_role("link", name="worn").click()
    expect(page.locator(".figures")).to_contain_text("Already crossed")


def test_a_wide_table_is_fitted_with_few_sources_and_paged(page, api):
    dataset = api.upload([output(f"unit{n:02}", [0, 1, 2, 3], [n, n + 1.1, n + 1.9, n + 3]) for n in range(13)])
    page.goto(f"/#/datasets/{dataset}")
    press(page, "Fit and forecast")
    expect(page.locator(".tiles .small-chart")).to_have_count(12)
    assert api.read("/v1/fits", dataset_id=dataset)["items"][0]["model"]["max_sources"] == 8

    press(page, "Next")
    expect(page.locator(".tiles a")).to_have_text(["unit12"])
    page.get_by_label("Find by name").fill("t03")
    press(page, "Update")
    expect(page.locator(".tiles a")).to_have_text(["unit03"])


def test_fits_in_a_list_can_be_told_apart(page, api, shop):
    body = {"dataset_id": shop["dataset_id"], "targets": ["tea"], "sources": [], "model": {"preset": "paper"}}
    api.ended(api.call("POST", "/v1/fits", 202, json=body)["id"])
    page.goto(f"/#/datasets/{shop['dataset_id']}")
    rows = page.get_by_role("row").filter(has_text="succeeded")
    expect(rows).to_contain_text(["teaThe paper's modelno seasons", "tea, coffeeAutomaticseasons: yearly"])


def test_dark_mode_follows_the_system_until_it_is_switched(page, shop):
    dark, light = "rgb(25, 31, 44)", "rgb(255, 255, 255)"
    chart = page.locator(".chart .main-svg").first
    page.emulate_media(color_scheme="dark")
    open_tab(page, shop, "forecast")
    expect(chart).to_have_css("background-color", dark)
    press(page, "Dark mode")
    expect(chart).to_have_css("background-color", light)
    page.reload()
    expect(page.locator(".top")).to_have_css("background-color", light)


def test_time_left_is_told_in_calendar_units(page, api, shop):
    open_tab(page, shop, "fleet", threshold=90, within=36)
    rows = api.read(f"/v1/fits/{shop['id']}/crossings", threshold=90, horizon=36)
    tea = next(row for row in rows if row["output"] == "tea")
    cells = page.get_by_role("row").filter(has_text="tea").get_by_role("cell")

    expect(cells.nth(1)).to_have_text(tea["median"][:10])
    amount, unit = cells.nth(2).inner_text().split()
    assert (float(amount), unit) == (pytest.approx(tea["remaining"] / 86_400 / 30.44, abs=0.5), "months")
