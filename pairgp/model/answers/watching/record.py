"""A standing model's forecasts as they were made, and their scores against the readings that came."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from pairgp.model.answers.backtesting.baselines import naive_or_flat, naive_scale
from pairgp.model.answers.backtesting.errors import DECILE_LOSS, ScoredForecast, accuracy_fields, terms_of
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.predictions import require_finite
from pairgp.model.answers.rows import ROWS_AT_ONCE, LazyRows
from pairgp.model.axis.space import InputKind
from pairgp.model.inputs.series import Series
from pairgp.model.interface.accuracy import Accuracy, OutputAccuracy, StepAccuracy
from pairgp.model.interface.alerts import HistoryRow, RecordAccuracy, Recording
from pairgp.model.interface.results import as_points
from pairgp.model.plumbing.arrays import Flags, Matrix, Vector
from pairgp.model.readings.domain import near

RECORDED_COLUMNS = 16  # The width of `Recorded.numbers`.


@dataclass(frozen=True, eq=False)
class Recorded:
    """One forecast of one series, as it was made.

    `numbers` has a row for each step: `x`, the naive forecast and its deviation, the mean, the median, the interval's
    two ends and the nine deciles.
    """

    output: str
    origin: float
    level: float
    scale: float
    """The naive forecast's mean absolute error until then."""
    turns: bool
    """Whether the series is an angle."""
    numbers: Matrix
    fit_id: str | None = None
    first_step: int = 1
    """The step of the first row of `numbers`, if only some rows were loaded."""

    @classmethod
    def of(cls, forecaster: Forecaster, recording: Recording) -> "Recorded":
        """Make the forecast to record, from the target's last reading."""
        stored = forecaster.stored
        seasons = forecaster.fits.season_lengths()
        x = forecaster.ahead(recording.horizon)
        forecast = forecaster.forecast(x)
        is_angle = forecaster.domain.kind == "angle"
        table = np.vstack([forecast.mean, forecast.quantiles(ndtri(DECILE_LOSS.chances_with(recording.level)))])
        seen = forecaster.unfolded if is_angle else stored
        numbers = np.vstack([x.T, *naive_or_flat(seen, x[:, 0], seasons), forecaster.folded(x, table)]).T
        require_finite(numbers)
        scale = naive_scale(seen, seasons) if np.ptp(stored.x) else 0.0
        return cls(stored.name, float(stored.x.max()), recording.level, scale, is_angle, numbers)


@dataclass(frozen=True, eq=False)
class History:
    """One series' recorded forecasts, with a row for each step of each. `y` is NaN where no reading has come."""

    origin: Vector
    step: Vector
    level: Vector
    scale: Vector
    turns: Vector
    numbers: Matrix
    y: Vector
    fit_id: NDArray[np.object_]

    @classmethod
    def of(cls, records: Sequence[Recorded], series: Series) -> "History":
        """Match each step with the nearest reading within half a step, as loggers jitter. Repeats are averaged."""
        sizes = [len(record.numbers) for record in records]
        about = np.array([(record.origin, record.level, record.scale, record.turns) for record in records]).reshape(
            -1, 4
        )
        origin, level, scale, turns = np.repeat(about, sizes, axis=0).T
        numbers = np.vstack([np.empty((0, RECORDED_COLUMNS)), *(record.numbers for record in records)])
        x = numbers[:, 0]
        place = np.arange(len(numbers)) - np.repeat(np.cumsum([0, *sizes])[:-1], sizes)
        step = place + np.repeat([record.first_step for record in records], sizes)
        before = x - np.where(place == 0, origin, np.roll(x, 1))
        after = np.where(np.roll(place, -1) == 0, before, np.roll(before, -1))
        y = np.full(len(x), np.nan)
        if len(series):
            inputs, values = series.averaged()
            nearest = np.searchsorted((inputs[1:] + inputs[:-1]) / 2, x)
            y = np.where(np.abs(inputs[nearest] - x) < np.minimum(before, after) / 2, values[nearest], np.nan)
        fit_ids = np.repeat(np.array([record.fit_id for record in records], object), sizes)
        return cls(origin, step * 1.0, level, scale, turns, numbers, y, fit_ids)

    @classmethod
    def joined(cls, parts: Sequence["History"]) -> "History":
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    @property
    def judged(self) -> "History":
        """The rows that have a reading, and each forecast's first."""
        return self.where(~np.isnan(self.y) | (self.step == 1))

    @property
    def x(self) -> Vector:
        return self.numbers[:, 0]

    def where(self, flags: Flags) -> "History":
        return replace(self, **{field.name: getattr(self, field.name)[flags] for field in fields(self)})

    @cached_property
    def read(self) -> "History":
        """The rows that have a reading."""
        return self.where(~np.isnan(self.y))

    @cached_property
    def terms(self) -> Matrix:
        """The error terms of the `read` rows, of shape (rows, 2, terms): the model's, then the naive forecast's."""
        read = self.read
        naive, deviation, *forecasts = read.numbers[:, 1:].T
        levels, places = np.unique(read.level, return_inverse=True)
        scores = np.array([DECILE_LOSS.scores_with(level) for level in levels]).reshape(-1, len(forecasts))[places].T
        rows = np.array([read.y, naive, *forecasts])
        y, naive, *table = np.where(read.turns, near(forecasts[1], rows, True), rows)
        both = (np.array(table), naive + deviation * scores)
        return np.stack(
            [terms_of(y, ScoredForecast.of(forecast, y, DECILE_LOSS), read.scale) for forecast in both], axis=1
        )

    def table(self) -> tuple[Matrix, NDArray[np.object_]]:
        """Return the numeric columns of its `HistoryRow`s, and their fits' ids."""
        return np.column_stack([self.origin, self.x, self.numbers[:, 3:7], self.y, self.step]), self.fit_id


class HistoryRows(LazyRows):
    """The `HistoryRow`s of several series, in order of origin and then of `x`.

    Each of the `tables` has a series' name, its keys, and the two results of `History.table`.
    """

    def __init__(
        self, tables: Sequence[tuple[str, dict[str, str], Matrix, NDArray[np.object_]]], kind: InputKind
    ) -> None:
        self._about = [entry[:2] for entry in tables]
        self._kind = kind
        self._owners = np.repeat(np.arange(len(tables)), [len(entry[2]) for entry in tables])
        self._table = np.vstack([np.empty((0, 8)), *(entry[2] for entry in tables)])
        self._fit_ids = np.concatenate([np.empty(0, object), *(entry[3] for entry in tables)])

    def __len__(self) -> int:
        return len(self._table)

    def __iter__(self) -> Iterator[HistoryRow]:
        order = np.lexsort(self._table[:, 1::-1].T)
        for rows in (order[first : first + ROWS_AT_ONCE] for first in range(0, len(order), ROWS_AT_ONCE)):
            table = self._table[rows]
            inputs: list[Any] = [as_points(table[:, [column]], self._kind) for column in (0, 1)]
            for owner, fit_id, origin, x, (mean, median, lower, upper, y, step) in zip(
                self._owners[rows], self._fit_ids[rows], *inputs, table[:, 2:].tolist(), strict=True
            ):
                name, keys = self._about[owner]
                reading = None if np.isnan(y) else y
                yield HistoryRow(name, origin, x, mean, median, lower, upper, reading, int(step), keys, fit_id)


def accuracy_of(histories: Iterable[tuple[Series, History]]) -> RecordAccuracy:
    """Score the histories, holding only one in memory at a time. A series may have several."""
    by_output = defaultdict[str, Any](int)
    keys = {}
    by_step = defaultdict[int, Any](int)
    for series, history in histories:
        read, terms = history.read, history.terms
        if len(terms):
            by_output[series.name] += terms.sum(axis=0)
            keys[series.name] = series.keys
            sums = np.zeros((int(read.step.max()), *terms.shape[1:]))
            np.add.at(sums, read.step.astype(np.int64) - 1, terms)
            for step in np.flatnonzero(sums[:, 0, 0]).tolist():
                by_step[step + 1] += sums[step]
    outputs = [
        OutputAccuracy(output=name, keys=keys[name], **accuracy_fields(sums)) for name, sums in by_output.items()
    ]
    overall = Accuracy(**accuracy_fields(np.sum(list(by_step.values()), axis=0))) if outputs else None
    steps = [StepAccuracy(step=step, **accuracy_fields(by_step[step])) for step in sorted(by_step)]
    return RecordAccuracy(overall=overall, outputs=outputs, steps=steps)
