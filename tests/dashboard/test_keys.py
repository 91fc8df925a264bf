"""The page asks for a key and sends it with every call."""

import pytest
from playwright.sync_api import expect

from tests.dashboard.pages import download, open_tab, press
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
    refusals += [401, 403]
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
    press(page, "Delete")
    expect(page.get_by_role("alert")).to_contain_text("may only read")
    press(page, "Use another key")
    enter(page, WRITER)
    expect(page.locator("h1")).to_have_text("Datasets")
    assert site.api.get(f"/v1/fits/{fit['id']}").status_code == 404
