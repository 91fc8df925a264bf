"""The accuracy report, in a real browser."""

import pytest

import pairgp
from pairgp.report.verdict import verdict_of
from pairgp.report.words import percent
from tests.support.shops import TABLE, shops

HOSTILE = '<img src=x onerror="alert(1)">'


@pytest.fixture(scope="module")
def check():
    table = shops(4, 60).replace({"region": {"a": HOSTILE}})
    return pairgp.backtest(table, 7, windows=2, by=[[], ["region"]], **TABLE)


def test_it_leads_with_the_verdict_loads_nothing_and_fits_a_phone(page, check):
    page.set_viewport_size({"width": 375, "height": 700})
    page.set_content(check.to_html(HOSTILE))
    gain = 1 - check.overall.mae / check.overall.baseline.mae
    headline, *others = page.locator("h2").all_inner_texts()
    assert headline == f"The forecasts had {gain:.0%} less error than repeating the past."
    assert others[:3] == ["Error by step ahead", "The worst series", "Bias"]
    worst = max(check.outputs, key=lambda one: one.mae)
    assert page.locator("section:has-text('The worst series') tbody th").first.inner_text() == worst.output
    assert page.get_by_role("img", name="forecast and outcome").count() == 3 + 4
    assert (page.locator("h1").inner_text(), page.locator("img, script, link").count()) == (HOSTILE, 0)
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"mae": 1e3}, "far more error than repeating"),
        ({"bias": -0.25}, "25% too low"),
        ({"coverage": 0.6}, "held 60% of the outcomes, so they were too narrow"),
        ({"points": 5}, "Only 5 forecasts were scored"),
    ],
)
def test_the_verdict_says_what_is_wrong(check, change, words):
    assert words not in " ".join(verdict_of(check))
    assert words in " ".join(verdict_of(check.model_copy(update={"overall": check.overall.model_copy(update=change)})))


def test_a_bias_that_rounds_to_zero_has_no_minus():
    assert [percent(one, signed=True) for one in (-0.0003, -0.003)] == ["+0.0%", "−0.3%"]
