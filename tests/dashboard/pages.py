"""What a user does on a page, and what the page then holds."""

import csv
from pathlib import Path
from urllib.parse import urlencode

from playwright.sync_api import Locator, Page, expect


def open_tab(page: Page, fit: dict, tab: str, **query: object) -> None:
    page.goto("about:blank")
    page.goto(f"/#/fits/{fit['id']}/{tab}?{urlencode(query)}")


def switch_to(page: Page, tab: str) -> None:
    link = page.locator(".tabs").get_by_role("link", name=tab)
    link.press("Enter")
    expect(link).to_have_attribute("aria-current", "page")


def press(page: Page, name: str) -> None:
    page.get_by_role("button", name=name).press("Enter")


def choose_file(page: Page, text: str, name: str = "table.csv") -> None:
    page.locator("[type=file]").set_input_files({"name": name, "mimeType": "text/csv", "buffer": text.encode()})


def open_upload(page: Page, text: str, name: str = "table.csv") -> None:
    page.goto("/#/upload")
    choose_file(page, text, name)


def figure(page: Page, label: str) -> Locator:
    return page.locator(".figures div", has=page.get_by_text(label, exact=True)).locator("dd").first


def traces(page: Page, selector: str = ".chart") -> dict[str, dict]:
    """The first chart's traces by name, or by type where they have none."""
    chart = page.locator(selector).first
    chart.locator(".main-svg").first.wait_for()
    drawn = chart.evaluate("chart => chart.data")
    return {trace.get("name", trace.get("type")): trace for trace in drawn}


def saved_text(page: Page, button: str = "Download CSV") -> str:
    with page.expect_download() as started:
        press(page, button)
    return Path(started.value.path()).read_text(encoding="utf-8")


def download(page: Page, button: str = "Download CSV") -> list[dict[str, str]]:
    return list(csv.DictReader(saved_text(page, button).splitlines()))


def overflows(page: Page) -> bool:
    return page.evaluate("document.documentElement.scrollWidth > document.documentElement.clientWidth")


def answer_questions(page: Page, *, agree: bool = True) -> list[str]:
    """Answers every `confirm` from now on, and returns the list that their texts are added to."""
    asked = []

    def answer(question):
        asked.append(question.message)
        question.accept() if agree else question.dismiss()

    page.on("dialog", answer)
    return asked
