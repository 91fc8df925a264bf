"""A lead between series that skip the weekend counts working days."""

import numpy as np
import pandas as pd
import pytest

import pairgp
from pairgp import Series
from pairgp.model.experts.working_week import WorkingWeek

DAY = 86400


@pytest.mark.parametrize("zone", [None, "Europe/London"])
@pytest.mark.parametrize("count", range(115, 120))  # So that the data ends on each day of the week.
def test_a_lead_of_three_working_days_tells_of_just_the_next_three(count, zone):
    rng = np.random.default_rng(0)
    ads = rng.normal(100, 15, count + 3)
    sales = 100 + 4 * ads + rng.normal(0, 5, count + 3)
    times = pd.bdate_range("2024-01-01", periods=count, tz=zone)
    frame = pd.DataFrame({"when": times, "ads": ads[3:], "sales": sales[:count]})
    model = pairgp.fit(frame, targets=["sales"], cores=1)
    answer = model.predict("sales", horizon=5)
    assert [row["lag"] for row in model.pairs("sales")] == [3 * DAY]
    np.testing.assert_allclose(answer.median[:3], sales[count:], atol=20)
    assert (answer.upper - answer.lower > 100).tolist() == [False, False, False, True, True]


def test_no_day_is_skipped_unless_both_series_skip_it():
    def series(times):
        return Series.of("any", times, np.ones(len(times)))

    working, every = series(pd.bdate_range("2024-01-01", periods=40)), series(pd.date_range("2024-01-01", periods=56))
    assert WorkingWeek.shared_by(working, every) == WorkingWeek.shared_by(every, working) == WorkingWeek()
    assert set(np.diff(WorkingWeek.shared_by(working, working).working(working.x[:, 0]))) == {DAY}
