"""The next steps of a series, against pandas's calendars."""

import numpy as np
import pandas as pd
import pytest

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
