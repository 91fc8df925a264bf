"""One Chromium per test process, and pages that fail their test on any console error."""

from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.programs import find, remedy
from tests.support.service import PATIENCE_SECONDS


@pytest.fixture(scope="package")
def browser():
    expect.set_options(timeout=1000 * PATIENCE_SECONDS)
    with sync_playwright() as playwright:
        path = find("chromium") or playwright.chromium.executable_path
        if not Path(path).exists():
            pytest.skip(remedy("chromium"))
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def site(embedded):
    return embedded


@pytest.fixture
def refusals():
    """The statuses that a test provokes on purpose. The browser logs each as an error."""
    return []


@pytest.fixture
def page(browser, site, refusals):
    faults = []

    def on_console(message):
        if message.type == "error" and not any(f"status of {status}" in message.text for status in refusals):
            faults.append(message.text)

    def on_request(request):
        if not request.url.startswith((site.url, "blob:", "data:")):
            faults.append(f"asked another host for {request.url}")

    # A zone far from UTC shows any time that is read as local.
    with browser.new_context(base_url=site.url, timezone_id="Asia/Tokyo") as context:
        context.set_default_timeout(1000 * PATIENCE_SECONDS)
        page = context.new_page()
        page.on("console", on_console)
        page.on("request", on_request)
        page.on("pageerror", lambda error: faults.append(str(error)))
        yield page
    assert faults == []
