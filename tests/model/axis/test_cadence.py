"""The next steps of a series, against pandas's calendars."""

import holidays
import numpy as np
import pandas as pd
import pytest

from pairgp import InvalidInput, Series, fit
from pairgp.model.axis.cadence import Cadence
from pairgp.model.axis.times import epoch_seconds, read_times


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize(
    "frequency", ["15min", "h", "D", "B", "W", "2W", "MS", "ME", "BME", "BMS", "QS", "QE", "YS", "YE"]
)
def test_a_calendar_is_continued(frequency, zone):
    x = read_times(pd.date_range("2024-02-20", periods=60, freq=frequency, tz=zone))
    np.testing.assert_array_equal(Cadence.of(np.delete(x[:30], 11), "datetime", zone).after(x[29], 30), x[30:])


@pytest.mark.parametrize("day", [15, 29, 30])
def test_a_day_of_the_month_survives_february(day):
    x = read_times([pd.Timestamp(2022, 1, day) + pd.DateOffset(months=count) for count in range(20)])
    np.testing.assert_array_equal(Cadence.of(x[:14], "datetime").after(x[13], 6), x[14:])


def test_a_named_step_replaces_the_series_own():
    x = read_times(pd.date_range(end="2024-01-31", periods=9))
    own = Cadence.of(x, "datetime")
    found = [own.every(step, "datetime", x[-1]).after(x[-1], 2)[-1] for step in ("P1M", 3, 0.5, "PT1H")]
    assert found == list(map(epoch_seconds, ["2024-03-31", "2024-02-06", "2024-02-01", "2024-01-31T02:00"]))


def test_numbers_keep_their_step_and_a_month_is_a_time():
    np.testing.assert_allclose(Cadence.of(np.array([0.1, 0.2, 0.3, 0.7]), "number").after(0.7, 2), [0.8, 0.9])
    assert epoch_seconds("2025-01") == epoch_seconds("2025-01-01")


def test_a_long_outage_is_no_sign_of_days_off():
    saturday = np.datetime64("2021-03-27", "s").astype(float)
    x = saturday + 3600 * np.append(np.arange(72.0), 30 * 7 * 24 + np.arange(72))
    assert Cadence.of(x, "datetime").after(x[-1], 1) == x[-1] + 3600


def within_hours(x, weekdays, saturdays=()):
    return x[np.where(x.day_of_week == 5, x.hour.isin(saturdays), x.hour.isin(weekdays)) & (x.day_of_week < 6)]


def fiscal_periods(weeks):
    return pd.Timestamp("2020-02-02") + pd.to_timedelta(7 * np.cumsum(weeks), "D")


HOURS = pd.date_range("2024-02-20", periods=24 * 50, freq="h", tz="Europe/Berlin")
DAYS = pd.date_range("2024-01-01", periods=300)
TIMETABLES = {
    "opening hours": HOURS[HOURS.hour.isin(range(9, 18))],
    "lunch and short Saturdays": within_hours(HOURS, [8, 9, 10, 11, 14, 15, 16], [9, 10, 11]),
    "nights": HOURS[HOURS.hour.isin([22, 23, 0, 1, 2])],
    "market days": DAYS[DAYS.day_of_week.isin([1, 3, 5])],
    "two days a week": DAYS[DAYS.day_of_week.isin([0, 3])],
    "twice a month": pd.date_range("2022-01-01", periods=60, freq="SMS"),
    "the 15th and the last": pd.date_range("2022-01-01", periods=60, freq="SME"),
    "paydays": pd.date_range("2022-01-01", periods=60, freq="SME").map(pd.offsets.BDay().rollback),
    "every tenth": pd.DatetimeIndex([day for day in pd.date_range("2022", "2024") if day.day in (1, 11, 21)]),
    "second Tuesdays": pd.date_range("2020-01-01", periods=48, freq="WOM-2TUE"),
    "last Fridays": pd.date_range("2020-01-01", periods=48, freq="LWOM-FRI"),
}


@pytest.mark.parametrize("holes", [0, 0.05])
@pytest.mark.parametrize("name", TIMETABLES)
def test_uneven_steps_are_continued(name, holes):
    x = read_times(TIMETABLES[name])
    seen, ahead = np.split(x, [len(x) * 3 // 4])
    kept = seen[np.random.default_rng(0).random(len(seen)) >= holes]
    np.testing.assert_array_equal(Cadence.of(kept, "datetime", "Europe/Berlin").after(seen[-1], len(ahead)), ahead)


@pytest.mark.parametrize("weeks", [[4, 4, 5] * 5, [4, 5, 4] * 8, [5, 4, 4] * 4 + [5, 4, 5] + [5, 4, 4] * 3])
def test_fiscal_periods_go_on_as_they_are_also_after_a_53rd_week(weeks):
    x = read_times(fiscal_periods(weeks))
    np.testing.assert_array_equal(Cadence.of(x[:-5], "datetime").after(x[-6], 5), x[-5:])


def test_a_number_counts_uneven_steps():
    x = read_times(TIMETABLES["market days"])
    np.testing.assert_array_equal(Cadence.of(x[:60], "datetime").every(2, "datetime", 0).after(x[59], 3), x[61:66:2])


@pytest.mark.parametrize("step", [3600.0, 86400.0])
def test_holes_at_random_make_no_timetable(step):
    rng = np.random.default_rng(0)
    draws = [step * np.flatnonzero(rng.random(size) < share) for size in (40, 100, 900) for share in [0.7, 0.9] * 30]
    assert sum(Cadence.of(x, "datetime").timetable is not None for x in draws) <= 2


def test_only_the_holidays_that_have_no_readings_are_skipped():
    closed = [day for day, name in holidays.US(years=range(2022, 2026)).items() if "Columbus" not in name]
    x = read_times(pd.bdate_range("2022-01-01", "2025-12-31", freq="C", holidays=closed))
    np.testing.assert_array_equal(Cadence.of(x[:500], "datetime", None, "US").after(x[499], len(x) - 500), x[500:])
    always = read_times(DAYS)
    assert np.ptp(np.diff(Cadence.of(always, "datetime", None, "US").after(always[-1], 100))) == 0


def test_one_date_takes_the_steps_of_its_table_or_is_refused():
    new, old = Series.of("new", DAYS[50:51], [3.0]), Series.of("old", DAYS[:51], np.arange(51.0))
    for sources in (None, []):
        assert fit([new, old], sources=sources).predict("new", horizon=1).x[0].date() == DAYS[51].date()
    with pytest.raises(InvalidInput, match="one date"):
        fit([new]).predict("new", horizon=1)
    assert fit([new]).predict("new", horizon=1, step="P7D").x[0].date() == DAYS[57].date()
