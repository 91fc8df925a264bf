from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

from pairgp import InvalidInput, ModelOptions, Series, fit
from pairgp.model.axis.durations import seconds_in

MONTHS = pd.date_range("2019-01-01", periods=40, freq="MS")
SALES = 100 + 30 * np.sin(np.arange(40) * np.pi / 6) + np.random.default_rng(0).normal(0, 1, 40)
FORMS = {
    **{unit: lambda times, unit=unit: times.as_unit(unit) for unit in ("s", "ms", "us", "ns")},
    "zoned": lambda times: times.tz_localize("UTC").tz_convert("Asia/Kolkata"),
    "column": lambda times: pd.Series(times),
    "periods": lambda times: times.to_period("M"),
    "numpy days": lambda times: times.to_numpy().astype("datetime64[D]"),
    "dates": lambda times: list(times.date),
    "text": lambda times: list(times.strftime("%Y-%m-%d")),
}


@pytest.mark.parametrize("form", FORMS)
def test_times_in_any_form_are_epoch_seconds(form):
    series = Series.of("sales", FORMS[form](MONTHS), SALES)
    assert series.kind == "datetime"
    assert series.x[:, 0].tolist() == [datetime(t.year, t.month, 1, tzinfo=UTC).timestamp() for t in MONTHS]


def test_a_yearly_period_holds_whatever_the_unit_of_the_question():
    model = fit([Series.of("sales", MONTHS[:34].as_unit("ns"), SALES[:34])], options=ModelOptions(period="P1Y"))
    first, *others = (model.predict("sales", form(MONTHS[34:])).mean for form in FORMS.values())
    assert np.abs(first - SALES[34:]).max() < 5
    assert all(np.array_equal(first, other) for other in others)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Series.of("a", pd.to_datetime(["2020-01-01", None]), [1, 2]), r"x\[1\] is no time"),
        (lambda: Series.of("a", ["2020-01-01", "soon"], [1, 2]), r"x\[1\] is no time"),
        (lambda: fit([Series.of("a", MONTHS, SALES), Series.of("b", range(40), SALES)]), "one has times"),
        (lambda: fit([Series.of("a", range(40), SALES)]).predict("a", MONTHS), "Give numbers"),
        (lambda: fit([Series.of("a", MONTHS, SALES)]).predict("a", MONTHS.asi8), "Give dates or times"),
    ],
)
def test_times_and_numbers_are_not_mixed_up(call, message):
    with pytest.raises(InvalidInput, match=message):
        call()


def test_durations_are_read_as_seconds():
    assert [seconds_in(text) for text in ("P1W", "PT1H30M", "P0.5D")] == [604800, 5400, 43200]
    assert 12 * seconds_in("P1M") == pytest.approx(seconds_in("P1Y")) == 365.2425 * 86400
    for text in ("P", "P0D", "7 days", "P1H", "-P1D"):
        with pytest.raises(ValueError, match="such as P1Y"):
            ModelOptions(period=text)
