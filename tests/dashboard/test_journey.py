"""From a file to a forecast, and every tab of a fit, in a real browser."""

import json
import shlex
import subprocess

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.dashboard.pages import choose_file, download, open_tab, overflows, press, switch_to, traces
from tests.support.service import output, waves

pytestmark = pytest.mark.xdist_group("browser")


@pytest.fixture(scope="module")
def fit(embedded):
    outputs = waves(sources=2)
    outputs[0]["y"][12] += 1.5
    return embedded.api.fit(outputs) | {"spike": outputs[0]["x"][12]}


def test_upload_correct_fit_chart_and_download(page, embedded):
    rng, days = np.random.default_rng(0), np.arange("2024-03-01", "2024-04-10", dtype="datetime64[D]")
    truth = np.sin(np.arange(40) / 4)
    old, new = 2 * truth + rng.normal(0, 0.03, 40), truth + rng.normal(0, 0.03, 40)
    new[30:] = 77
    page.goto("/")
    choose_file(page, "day,old,new,row\n" + "".join(f"{days[i]},{old[i]:.3f},{new[i]:.3f},{i}\n" for i in range(40)))
    expect(page.locator(".chips")).to_contain_text("new 40 points")
    page.get_by_label("Use of the column row").select_option("ignored")
    expect(page.locator(".chips li")).to_have_count(2)
    page.get_by_label("Missing values").fill("77")
    page.keyboard.press("Tab")
    expect(page.locator(".chips")).to_contain_text("new 30 points")
    press(page, "Choose settings")
    expect(page.get_by_label("Seasons")).to_have_attribute("placeholder", "Found automatically")
    press(page, "Fit and forecast")
    page.locator(".tiles a", has_text="new").click()
    expect(page.locator(".weights").first).to_contain_text("old")

    drawn, saved = traces(page), download(page)
    command = [*shlex.split(page.locator(".curl code").inner_text()), "--noproxy", "*"]
    answered = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)

    assert drawn["Observed"]["y"] == pytest.approx(new[:30], abs=1e-3)
    assert drawn["Forecast"]["y"][:37] == pytest.approx(truth[:37], abs=0.25)
    assert drawn["Forecast"]["y"][40:] == [float(row["mean"]) for row in saved] == [row["mean"] for row in answered]
    assert [row["x"][:10] for row in saved] == (days[-1] + np.arange(1, 8)).astype(str).tolist()
    press(page, "Look further ahead")
    expect(page.get_by_label("Steps ahead")).to_have_value("14")
    expect(page.get_by_role("button", name="Look further ahead")).to_be_focused()
    page.reload()
    expect(page.get_by_label("Steps ahead")).to_have_value("14")

    page.get_by_label("From", exact=True).fill("2024-04-01")
    page.get_by_label("To", exact=True).fill("2024-04-03")
    press(page, "Update")
    expect(page.locator(".curl code")).to_contain_text("to=2024-04-03")
    assert [row["x"][:10] for row in download(page)] == ["2024-04-01", "2024-04-02", "2024-04-03"]


def test_every_tab_shows_the_apis_answer_on_a_narrow_screen(page, api, fit):
    page.set_viewport_size({"width": 360, "height": 700})
    open_tab(page, fit, "forecast")
    assert len(traces(page)["Observed"]["x"]) == 25
    expect(page.locator(".modebar-btn")).to_have_count(0)
    assert not overflows(page)

    switch_to(page, "Related")
    pairs = api.read(f"/v1/fits/{fit['id']}/pairs")["items"]
    expect(page.locator(".network .edge")).to_have_count(sum(pair["linked"] for pair in pairs))
    expect(page.get_by_role("link", name="Related", exact=True)).to_be_focused()
    saved = {row["source"]: float(row["influence"]) for row in download(page)}
    assert saved == {pair["source"]: pair["influence"] for pair in pairs}
    assert list(saved.values()) == sorted(saved.values(), reverse=True)
    assert not overflows(page)

    open_tab(page, fit, "anomalies")
    assert traces(page)["Anomaly"]["x"] == [float(row["x"]) for row in download(page)] == [fit["spike"]]
    assert not overflows(page)

    open_tab(page, fit, "threshold", to=9, **{"from": 5})
    page.get_by_label("Limit", exact=True).fill("0")
    press(page, "Estimate")
    assert float(
        page.locator(".figures div", has=page.get_by_text("Likely", exact=True)).locator("dd").first.inner_text()
    ) == pytest.approx(2 * np.pi, abs=0.5)
    assert not overflows(page)

    page.get_by_label("Limit", exact=True).fill("-5")
    press(page, "Estimate")
    expect(page.locator(".figures")).to_contain_text("Already crossed")

    open_tab(page, fit, "backtest")
    page.get_by_label("Hide").select_option("gap")
    press(page, "Run backtest")
    drawn = traces(page)
    rows = api.read(f"/v1/backtests/{page.url.split('run=')[1]}")["result"]["rows"]
    assert drawn["This series alone"]["y"] == [row["single_output_mean"] for row in rows]
    assert drawn["Forecast"]["y"] == [float(row["mean"]) for row in download(page)]
    expect(page.locator("main")).to_contain_text("A gap was cut in new")
    assert not overflows(page)


def test_two_inputs_give_a_map(page, api):
    x = np.random.default_rng(0).uniform(0, 1, (60, 2))
    height = x[:, 0] + 3 * x[:, 1]
    fit = api.fit([output("new", x[:25], height[:25]), output("old", x, 2 * height)])
    open_tab(page, fit, "all")

    ground, saved = traces(page)["heatmap"], download(page)

    assert ground["z"] == pytest.approx(np.array(ground["x"]) + 3 * np.array(ground["y"]), abs=0.3)
    assert [[float(cell) for cell in row.values()][:3] for row in saved] == [
        list(cells) for cells in zip(ground["x"], ground["y"], ground["z"], strict=True)
    ]


def test_dead_ends_say_what_to_do_next(page, fit, refusals):
    refusals += [404, 422]
    open_tab(page, {"id": "gone"}, "forecast")
    page.get_by_role("link", name="Back to the datasets").click()
    page.locator(".entries").first.wait_for()
    choose_file(page, "only words\nhere\n")
    expect(page.locator("main")).to_contain_text("Nothing was stored")

    open_tab(page, fit, "forecast", target="new", to="soon")
    expect(page.get_by_role("alert")).to_contain_text("“soon” is no number")
    page.get_by_label("Series", exact=True).select_option("old1")
    press(page, "Fit this series")
    expect(page.locator(".weights").first).to_contain_text("old0")
