"""Names that look like markup or formulas, long series and many outputs."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.dashboard.pages import choose_file, download, open_tab, press, traces
from tests.support.service import output, waves

pytestmark = pytest.mark.xdist_group("browser")

NAMES = ["<img src=x onerror=alert(1)>", "<b>x</b>", "=1+1", "%{y} &amp; it's"]


def test_names_stay_text_in_the_page_the_charts_and_the_csv(page, api):
    fit = api.fit([one | {"name": name} for one, name in zip(waves(), NAMES, strict=True)], targets=NAMES)
    markup = page.locator("main img, main b")
    open_tab(page, fit, "forecast", target=NAMES[0])
    expect(page.locator("h1")).to_have_text(NAMES[0])
    expect(page.locator(".tall .ytitle")).to_have_text(NAMES[0])
    assert set(page.locator(".legendtext").all_text_contents()) == {"Forecast", "Observed", *NAMES[1:]}
    page.locator(".tall .nsewdrag").last.hover(force=True)
    expect(page.locator(".tall .hoverlayer")).to_contain_text(NAMES[3])
    expect(markup).to_have_count(0)

    open_tab(page, fit, "all")
    expect(page.locator(".tiles a")).to_have_text(NAMES)
    expect(markup).to_have_count(0)

    open_tab(page, fit, "related", target=NAMES[0])
    expect(page.locator(".network")).to_contain_text("<b>x</b>")
    assert {row["source"] for row in download(page)} == {NAMES[1], "'=1+1", NAMES[3]}
    expect(markup).to_have_count(0)

    page.get_by_role("link", name="Upload").click()
    choose_file(page, f"x,{','.join(NAMES)}\n1,2,3,4,5\n2,3,4,5,6\n3,4,5,6,8\n")
    expect(page.locator(".preview th div")).to_have_text(["x", *NAMES])
    expect(markup).to_have_count(0)


def test_a_long_series_keeps_its_spikes_and_shows_every_point_when_zoomed(page, api):
    times = np.datetime64("2024-01-01T00:00") + np.arange(100_000)
    y = np.sin(np.arange(100_000) / 5000)
    y[[31_337, 77_777]] = 9, -9
    page.goto(f"/#/datasets/{api.upload([output('long', times.astype(str), y)])}")

    drawn = traces(page)["Observed (extremes only)"]["y"]
    assert len(drawn) < 2100
    assert (min(drawn), max(drawn)) == (-9, 9)

    page.locator(".chart").evaluate(
        "chart => Plotly.relayout(chart, {'xaxis.range': ['2024-01-02', '2024-01-02 10:00']})"
    )
    expect(page.locator(".scatterlayer .point")).to_have_count(602)
    assert traces(page)["Observed"]["y"] == y[1439:2041].tolist()


def test_a_thousand_outputs_are_paged_and_searched(page, api):
    page.goto(f"/#/datasets/{api.upload([output(f'unit{n:03}', [0, 1], [0, n]) for n in range(1000)])}")
    press(page, "Next")
    expect(page.locator(".pager")).to_contain_text("11–20 of 1,000")
    page.get_by_label("Find by name").fill("t987")
    page.get_by_role("link", name="unit987").click()
    expect(page.locator(".ytitle")).to_have_text("unit987")
    assert traces(page)["Observed"]["y"] == [0, 987]
