"""Saying what a file's columns are, and adding to a stored table."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.dashboard.pages import answer_questions, choose_file, figure, open_upload, press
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
    expect(figure(page, "New readings")).to_have_text("2")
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
    asked = answer_questions(page)
    choose_file(page, as_text(months(3, "2021-12-01")))
    expect(page.locator(".figures dd:not(.note)")).to_have_text(["4", "2", "0"])
    press(page, "Add these rows")

    found = opened_dataset(page, api)
    assert (found["name"], [one["count"] for one in found["outputs"]]) == ("Drinks", [14, 14])
    assert "replaces 2 stored readings of “Drinks”" in asked[0]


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


def test_another_shops_file_is_not_offered_as_a_continuation_and_replaces_nothing_unasked(page, api):
    names = ("cocoa", "tents")
    dataset, other = stored(api, months(names=names)), months(names=names).assign(cocoa=1.5, tents=2.5)
    open_upload(page, as_text(other))
    expect(page.locator(".chips")).to_contain_text("cocoa 48 points")
    expect(page.locator(".offer")).to_have_count(0)

    asked = answer_questions(page, agree=False)
    page.goto(f"/#/datasets/{dataset}")
    expect(page.get_by_text("Add rows")).to_be_visible()
    choose_file(page, as_text(other))
    expect(figure(page, "Would change")).to_have_text("96")
    page.get_by_role("button", name="Add these rows").click()
    assert "replaces 96 stored readings" in asked[0]
    assert api.read(f"/v1/datasets/{dataset}")["version"] == 1


def test_a_misspelt_series_is_matched_to_a_stored_one(page, api):
    page.goto(f"/#/upload?onto={stored(api, months(names=('Ice cream', 'Cocoa')))}")
    choose_file(page, as_text(months(1, "2025-01-01", ("Icecream", "Cocoa", "Kayak"))))
    expect(figure(page, "New series")).to_have_text("2")
    page.get_by_label("“Icecream” is").select_option("Ice cream")
    expect(figure(page, "New series")).to_have_text("1")
    press(page, "Add these rows")

    counts = {output["name"]: output["count"] for output in opened_dataset(page, api)["outputs"]}
    assert counts == {"Ice cream": 49, "Cocoa": 49, "Kayak": 1}


def test_the_first_click_after_typing_an_option_counts_and_uses_it(page, api):
    open_upload(page, as_text(months(6, names=["sage"]).assign(sage=[1, 2, 77, 4, 5, 6])))
    expect(page.locator(".chips")).to_contain_text("sage 6 points")
    page.get_by_label("Missing values").press_sequentially("77")
    page.get_by_role("button", name="Choose settings").click(delay=200)

    assert opened_dataset(page, api)["outputs"][0]["count"] == 5


def test_a_workbooks_sheets_are_the_first_menu(page, tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        months(12, names=["thyme"]).to_excel(book, sheet_name="Herbs", index=False)
        months(9, names=["leek"]).to_excel(book, sheet_name="Greens", index=False)
    page.goto("/#/upload")
    page.locator("[type=file]").set_input_files(path)
    expect(page.locator(".chips")).to_contain_text("thyme")
    expect(page.locator("form label").first).to_have_text("Sheet")
    page.get_by_label("Sheet").select_option("Greens")
    expect(page.locator(".chips")).to_contain_text("leek 9 points")
