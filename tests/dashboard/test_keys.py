"""The page asks for a key and sends it with every call."""

import re

import pytest
from playwright.sync_api import expect

from tests.dashboard.pages import download, open_tab, overflows, press
from tests.dashboard.tables import fitted, months, standing
from tests.support.service import Service, waves

pytestmark = pytest.mark.xdist_group("browser")


READER, WRITER = "a-key-that-may-only-read", "a-key-that-may-also-write"


@pytest.fixture
def site(tmp_path):
    with Service(tmp_path, api_keys=WRITER, read_keys=READER, workers=1) as service:
        service.api.headers["Authorization"] = f"Bearer {WRITER}"
        yield service


def enter(page, key):
    page.get_by_role("dialog").locator("input").fill(key)
    page.keyboard.press("Enter")


def test_a_key_is_asked_for_kept_and_exchanged(page, site, refusals):
    refusals.append(401)
    fit = site.api.fit(waves(sources=1))
    page.on("dialog", lambda question: question.accept())
    open_tab(page, fit, "forecast", horizon=7)
    enter(page, "wrong")
    expect(page.get_by_role("dialog")).to_contain_text("not accepted")
    enter(page, READER)
    page.locator(".weights").first.wait_for()
    page.reload()

    assert len(download(page)) == 7
    expect(page.locator(".curl code")).to_contain_text("Bearer $PAIRGP_KEY")

    page.locator(".trail a").last.click()
    press(page, "Forget key")
    enter(page, WRITER)
    page.get_by_role("button", name="Delete", exact=True).click()
    expect(page.locator("h1")).to_have_text("Datasets")
    assert site.api.get(f"/v1/fits/{fit['id']}").status_code == 404


def test_a_read_key_shows_with_its_team_on_a_phone_and_is_offered_no_change(page, site, refusals):
    refusals.append(401)
    secret = site.run("keys", "add", "the-wall-screen-in-the-canteen", "--team", "default", "--role", "read").stdout
    fit = fitted(site.api, months(24))
    standing(site.api, "drinks", fit["dataset_id"], record={"horizon": 2})
    site.api.call("PUT", "/v1/models/drinks/alerts/faults", json={"kind": "episode"})
    page.set_viewport_size({"width": 320, "height": 640})
    page.goto("/")
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_role("alert")).to_contain_text("This service needs an API key. Press “Try again”")
    press(page, "Try again")
    enter(page, secret)
    expect(page.locator("#caller")).to_have_text("the-wall-screen-in-the-canteen · team default · read only")

    changes = re.compile(
        "Upload|Add (rows|the)|Delete|Remove|Undo|Restore|Pin|Fit |Make |Run |Rename|Keep this|Drop a file"
    )
    tabs = {f"fits/{fit['id']}/{tab}": ".tabs" for tab in ("all", "accuracy", "backtest")}
    views = {"": ".models", f"datasets/{fit['dataset_id']}": "text=Versions", "models?name=drinks": "text=in use"}
    for address, last in (views | tabs).items():
        page.goto(f"/#/{address}")
        page.locator(last).first.wait_for()
        expect(page.locator(".loading")).to_have_count(0)
        expect(page.locator(":is(a, button, summary, label):visible", has_text=changes)).to_have_count(0)
        assert not overflows(page)
