"""Units that fail, and tables of experiments."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.dashboard.pages import download, open_tab, open_upload, overflows, press, switch_to, traces
from tests.dashboard.tables import as_text, fitted

pytestmark = pytest.mark.xdist_group("browser")


def engines():
    """Fourteen have failed, each when its wear reached 1, and three are still running."""
    rng, parts = np.random.default_rng(0), []
    for unit, share in enumerate([1] * 14 + [0.3, 0.9, 0.6]):
        life = rng.integers(30, 60)
        cycle = np.arange(1, int(share * life) + 1)
        wear = (cycle / life + rng.normal(0, 0.02, len(cycle))).round(3)
        columns = {
            "unit": f"E{unit}",
            "cycle": cycle,
            "wear": wear,
            "bore": 80 + unit % 3,
            "broke": 1 * (cycle == life),
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts)


def test_a_column_of_failures_gives_the_time_left_with_no_threshold(page, api):
    open_upload(page, as_text(engines()), "engines.csv")
    for column, use in (("bore", "Attribute"), ("broke", "Failure")):
        page.get_by_label(f"Use of the column {column}").select_option(use)
    press(page, "Estimate the time left")
    expect(page.locator(".table").first.locator("tbody td:first-child")).to_have_text(["E15", "E16", "E14"])
    expect(page.locator(".tabs a")).to_have_text(["Time left"])
    page.get_by_label("Fails within (cycle)").fill("10")
    rows = download(page)

    fit = api.read(f"/v1/fits/{page.url.split('/')[-2]}")
    lives = api.read(f"/v1/fits/{fit['id']}/remaining-life", within=10)
    assert [(row["unit"], float(row["likely (cycle)"]), float(row["chance within 10"])) for row in rows] == [
        (life["keys"]["unit"], life["median"], life["probability"]) for life in lives
    ]
    assert api.read(f"/v1/datasets/{fit['dataset_id']}")["outputs"][0]["attributes"] == {"bore": 80}
    assert fit["targets"] == []

    page.get_by_text("Keep this forecast running").click()
    press(page, "Make a standing model")
    page.get_by_label("Within", exact=True).fill("10")
    press(page, "Add the rule")
    expect(page.locator("main")).to_contain_text("chance to fail within 10")
    api.read("/v1/models/engines", wait=60)
    page.reload()
    expect(page.get_by_role("row").filter(has_text="chance of failing")).to_contain_text("E15")


def test_experiments_show_what_matters_and_where_to_run_next(page, api):
    rng = np.random.default_rng(0)
    runs = pd.DataFrame({"speed": rng.uniform(0, 10, 40), "feed": rng.uniform(0, 1, 40)}).round(2)
    runs["material"] = rng.choice(["Steel", "Titanium"], 40)
    runs["wear"] = (5 + (runs["speed"] - 6) ** 2 + 4 * (runs["material"] == "Steel") + rng.normal(0, 0.1, 40)).round(2)
    page.set_viewport_size({"width": 360, "height": 700})
    open_tab(page, fitted(api, runs, input=["speed", "feed", "material"]), "forecast")
    first = download(page)
    page.get_by_label("At material").select_option("Titanium" if first[0]["material"] == "Steel" else "Steel")
    second = download(page)  # What was chosen is applied first.
    assert {first[0]["material"], second[0]["material"]} == {"Steel", "Titanium"}
    assert abs(float(first[820]["mean"]) - float(second[820]["mean"])) == pytest.approx(4, abs=1)

    switch_to(page, "What matters")
    expect(page.locator(".weights li")).to_contain_text(["speed", "material", "feed"])
    page.get_by_label("Goal").select_option("min")
    press(page, "Suggest runs")
    best = download(page)[0]
    assert (float(best["speed"]), best["material"]) == (pytest.approx(6, abs=0.7), "Titanium")
    expect(page.get_by_role("row").nth(1)).to_contain_text("Titanium")
    assert not overflows(page)


def test_a_category_can_be_an_axis_of_the_map(page, api):
    runs = pd.DataFrame({"speed": np.tile(np.arange(8.0), 2), "tool": ["<b>old</b>"] * 8 + ["new"] * 8})
    open_tab(
        page, fitted(api, runs.assign(wear=runs["speed"] + np.repeat([9, 1], 8)), input=["speed", "tool"]), "forecast"
    )
    traces(page)
    assert set(filter(None, page.locator(".ytick").all_text_contents())) == {"<b>old</b>", "new"}
