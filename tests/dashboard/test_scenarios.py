"""What if: for one series or many, by values or by percentages."""

from urllib.parse import unquote

import pytest
from playwright.sync_api import expect

from tests.dashboard.pages import download, figure, open_tab, press, switch_to, traces
from tests.dashboard.tables import fitted, shops

pytestmark = pytest.mark.xdist_group("browser")

TABLE = shops(90, 5).assign(price=lambda table: 500 * table["price"])  # Each 500 loses ten sales.


@pytest.fixture(scope="module")
def plan(embedded):
    return fitted(embedded.api, TABLE.assign(price=TABLE["price"].map("{:,.2f}".format)), known="price")


def sent_prices(page, typed):
    page.get_by_label("price at every step").fill(typed)
    with page.expect_request(lambda request: '"future"' in (request.post_data or "")) as asked:
        press(page, "Show the scenario")
    return {value for driver in asked.value.post_data_json["future"] for value in driver["y"]}


def test_a_whole_shop_changes_its_prices_by_a_percentage(page, plan):
    open_tab(page, plan, "scenario")
    page.get_by_label("item", exact=True).select_option("All")
    expect(page.locator("main")).to_contain_text("Total of shop north: 2 series")
    page.get_by_label("price at every step").fill("-10%")
    page.get_by_label("price at 2024-04-01").fill("+20 %")
    rows = download(page)  # What was typed is applied first.

    planned = TABLE.query("shop == 'north' and sales.isna()").groupby("date")["price"].sum()
    expected = planned * [0.1, -0.2, 0.1, 0.1, 0.1] / 50
    assert [float(row["scenario"]) - float(row["plan"]) for row in rows] == pytest.approx(expected.tolist(), abs=1.5)
    assert float(figure(page, "The scenario").inner_text().replace(",", "")) == pytest.approx(
        sum(float(row["scenario"]) for row in rows), rel=1e-3
    )
    assert traces(page)["Observed"]["y"][-1] == pytest.approx(
        TABLE.query("shop == 'north'").dropna().groupby("date")["sales"].sum().iloc[-1]
    )
    assert "price@2024-04-01=" in unquote(unquote(page.url))


def test_numbers_are_read_as_the_file_writes_them(page, api, plan):
    open_tab(page, plan, "scenario")
    assert sent_prices(page, "1,200") == {1200}
    assert sent_prices(page, "1200,5") == {1200.5}

    german = TABLE[:95].drop(columns=["shop", "item"]).to_csv(index=False, sep=";", decimal=",")
    open_tab(page, fitted(api, german, known="price"), "scenario")
    assert sent_prices(page, "1.200") == {1200}
    assert sent_prices(page, "1,200") == {1.2}


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("-1", "never been below zero"),
        ("-150%", "never been below zero"),
        ("dear", "no number"),
        ("5%", "needs a sign"),
    ],
)
def test_a_refused_value_is_explained_and_its_download_is_not_saved_later(page, plan, typed, words):
    saved = []
    page.on("download", lambda file: saved.append(file))
    open_tab(page, plan, "scenario")
    page.get_by_label("price at every step").fill(typed)
    press(page, "Download CSV")
    expect(page.get_by_role("alert")).to_contain_text(words)
    switch_to(page, "Forecast")
    traces(page)

    assert (len(download(page)), len(saved)) == (28, 1)


def test_an_edit_of_a_day_that_has_passed_moves_to_no_other(page, plan):
    open_tab(page, plan, "scenario", edits="price@2024-03-20=900")
    expect(page.locator(".notices")).to_contain_text("left out: price at 2024-03-20")
    assert "The scenario" not in traces(page)
