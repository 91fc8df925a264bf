"""The page asks for a key and sends it with every call. A gate in the browser plays the service's key check."""

import pytest
from playwright.sync_api import expect

from tests.dashboard.pages import download, open_tab, press
from tests.support.service import waves

pytestmark = pytest.mark.xdist_group("browser")


def gate(route):
    key = route.request.headers.get("authorization")
    if key not in ("Bearer reader", "Bearer writer"):
        route.fulfill(status=401, json={"detail": "Send a key."})
    elif key == "Bearer reader" and route.request.method == "DELETE":
        route.fulfill(status=403, json={"detail": "Forbidden."})
    else:
        route.continue_()


def enter(page, key):
    page.get_by_role("dialog").locator("input").fill(key)
    page.keyboard.press("Enter")


def test_a_key_is_asked_for_kept_and_exchanged(page, api, refusals):
    refusals += [401, 403]
    fit = api.fit(waves(sources=1))
    page.route("**/v1/**", gate)
    page.on("dialog", lambda question: question.accept())
    open_tab(page, fit, "forecast")
    enter(page, "wrong")
    expect(page.get_by_role("dialog")).to_contain_text("not accepted")
    enter(page, "reader")
    page.locator(".weights").wait_for()
    page.reload()

    assert len(download(page)) == 500
    expect(page.locator(".curl code")).to_contain_text("Bearer $PAIRGP_KEY")

    page.locator(".trail a").last.click()
    press(page, "Delete")
    expect(page.get_by_role("alert")).to_contain_text("may only read")
    press(page, "Use another key")
    enter(page, "writer")
    expect(page.locator("h1")).to_have_text("Datasets")
    assert api.get(f"/v1/fits/{fit['id']}").status_code == 404
