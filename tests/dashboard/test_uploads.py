"""Saying what a file's columns are, and adding to a stored table."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.dashboard.pages import choose_file, open_upload, press
from tests.dashboard.tables import as_text, months, shops, stored

pytestmark = pytest.mark.xdist_group("browser")


def use_of(page, column):
    return page.get_by_label(f"Use of the column {column}", exact=True)


def opened_dataset(page, api):
    page.wait_for_url("**/datasets/*")
    return api.read(f"/v1/datasets/{page.url.split('datasets/')[1]}")


def test_a_column_that_runs_past_the_values_is_offered_as_a_driver(page, api):
    open_upload(page, as_text(shops(30, 7)))
    expect(page.locator(".offer")).to_contain_text("later rows of “price”")
    press(page, "Use as drivers")
    expect(use_of(page, "price")).to_have_value("known")
    expect(use_of(page, "shop")).to_have_value("output")
    press(page, "Choose settings")

    assert sorted(one["role"] for one in opened_dataset(page, api)["outputs"]) == ["known"] * 4 + ["value"] * 4


def test_rows_that_repeat_can_be_added_up(page, api):
    open_upload(page, "day,sold\n" + "".join(f"2024-05-{day:02},{sold}\n" for day in range(1, 11) for sold in (2, day)))
    press(page, "Add up rows that repeat")
    expect(page.locator(".chips")).to_contain_text("10 points")
    press(page, "Choose settings")

    rows = api.read(f"/v1/datasets/{opened_dataset(page, api)['id']}/observations")
    assert [row["y"] for row in rows] == list(range(3, 13))


def test_unused_columns_stay_so_also_past_the_fortieth(page, api):
    table = pd.DataFrame(np.random.default_rng(0).normal(5, 1, (6, 45)).round(2)).add_prefix("sensor ")
    open_upload(page, as_text(table.set_index(pd.date_range("2024-01-01", periods=6, name="day")).reset_index()))
    use_of(page, "sensor 1").select_option("ignored")
    expect(page.locator("main")).to_contain_text("44 series")
    press(page, "Later columns")
    use_of(page, "sensor 44").select_option("ignored")
    expect(page.locator("main")).to_contain_text("43 series")
    expect(use_of(page, "sensor 44")).to_have_value("ignored")
    press(page, "Choose settings")

    assert set(table) - {one["name"] for one in opened_dataset(page, api)["outputs"]} == {"sensor 1", "sensor 44"}


def test_a_failed_correction_keeps_the_menus_and_can_be_undone(page, refusals):
    refusals.append(422)
    open_upload(page, as_text(months(6, names=["mint"])))
    use_of(page, "mint").select_option("ignored")
    expect(page.get_by_role("alert")).to_be_visible()
    expect(use_of(page, "mint")).to_have_value("ignored")
    use_of(page, "mint").select_option("value")
    expect(page.locator(".chips")).to_contain_text("mint 6 points")


def test_a_file_that_continues_a_dataset_offers_to_join_it(page, api):
    names = ("kayaks", "paddles")
    dataset = stored(api, months(names=names))
    open_upload(page, as_text(months(1, "2025-01-01", names)), "january.csv")
    page.get_by_role("link", name="Add to that dataset").click()
    expect(page.locator("main")).to_contain_text("2 new points")
    press(page, "Add these rows")

    found = opened_dataset(page, api)
    assert (found["id"], [one["count"] for one in found["outputs"]]) == (dataset, [49, 49])


def test_a_dataset_takes_more_rows_and_a_new_name(page, api):
    dataset = stored(api, months(12))
    page.goto(f"/#/datasets/{dataset}")
    page.get_by_text("Rename").click()
    page.get_by_label("Name", exact=True).fill("Drinks")
    press(page, "Save the name")
    expect(page.locator("h1")).to_have_text("Drinks")
    choose_file(page, as_text(months(3, "2021-12-01")))
    press(page, "Add these rows")

    found = opened_dataset(page, api)
    assert (found["name"], [one["count"] for one in found["outputs"]]) == ("Drinks", [14, 14])


def test_messages_name_the_pages_controls(page, api, refusals):
    refusals.append(422)
    open_upload(page, "day,a\n01/02/2024,1\n03/04/2024,2\n05/06/2024,4\n")
    expect(page.locator(".notices, [role=alert]")).to_contain_text("“Date order”")
    expect(page.locator(".notices, [role=alert]")).not_to_contain_text("date_order")

    page.goto(f"/#/datasets/{stored(api, months(12))}")
    page.get_by_label("Highest value").fill("1e200")
    press(page, "Fit and forecast")
    expect(page.get_by_role("alert")).to_contain_text("too large")
    expect(page.get_by_role("alert")).not_to_contain_text("00000")
