"""Forecasts as they were made, and the same beside the readings that came."""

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

COLUMNS = 16


@dataclass(frozen=True, eq=False)
class Recorded:
    """`numbers` has a row for each step: `x`, the naive forecast and its deviation, the mean and the quantiles."""

    output: str
    origin: float
    level: float
    scale: float
    """The naive forecast's mean error until then."""
    turns: bool
    """It is an angle."""
    numbers: Matrix
    fit_id: str | None = None
    first_step: int = 1
    """Of its `numbers`, where only some were loaded."""

    @classmethod
    def of(cls, forecaster: Forecaster, recording: Recording) -> "Recorded":
        own, seasons, x = forecaster.stored, forecaster.fits.season_lengths(), forecaster.ahead(recording.horizon)
        forecast, turns = forecaster.forecast(x), forecaster.domain.kind == "angle"
        said = np.vstack([forecast.mean, forecast.quantiles(ndtri(DECILE_LOSS.chances_with(recording.level)))])
        seen = forecaster.unfolded if turns else own
        numbers = np.vstack([x.T, *naive_or_flat(seen, x[:, 0], seasons), forecaster.folded(x, said)]).T
        require_finite(numbers)
        scale = naive_scale(seen, seasons) if np.ptp(own.x) else 0.0
        return cls(own.name, float(own.x.max()), recording.level, scale, turns, numbers)


@dataclass(frozen=True, eq=False)
class History:
    """Of one series, with a row for each step of each forecast. `y` is NaN where no reading has come."""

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
        """A step's reading is the nearest within half a step, as loggers wobble. Several at one input are averaged."""
        sizes = [len(one.numbers) for one in records]
        about = np.array([(one.origin, one.level, one.scale, one.turns) for one in records]).reshape(-1, 4)
        origin, level, scale, turns = np.repeat(about, sizes, axis=0).T
        numbers = np.vstack([np.empty((0, COLUMNS)), *(one.numbers for one in records)])
        x, place = numbers[:, 0], np.arange(len(numbers)) - np.repeat(np.cumsum([0, *sizes])[:-1], sizes)
        step = place + np.repeat([one.first_step for one in records], sizes)
        before = x - np.where(place == 0, origin, np.roll(x, 1))
        after = np.where(np.roll(place, -1) == 0, before, np.roll(before, -1))
        y = np.full(len(x), np.nan)
        if len(series):
            inputs, values = series.averaged()
            nearest = np.searchsorted((inputs[1:] + inputs[:-1]) / 2, x)
            y = np.where(np.abs(inputs[nearest] - x) < np.minimum(before, after) / 2, values[nearest], np.nan)
        fit_ids = np.repeat(np.array([one.fit_id for one in records], object), sizes)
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
        return replace(self, **{one.name: getattr(self, one.name)[flags] for one in fields(self)})

    @cached_property
    def read(self) -> "History":
        """The rows that have a reading."""
        return self.where(~np.isnan(self.y))

    @cached_property
    def terms(self) -> Matrix:
        """Of the rows that are `read`, for the model and the naive forecast, in the shape (rows, 2, terms)."""
        own = self.read
        naive, deviation, *said = own.numbers[:, 1:].T
        levels, places = np.unique(own.level, return_inverse=True)
        scores = np.array([DECILE_LOSS.scores_with(one) for one in levels]).reshape(-1, len(said))[places].T
        y, naive, *table = np.where(own.turns, near(said[1], rows := np.array([own.y, naive, *said]), True), rows)
        both = (np.array(table), naive + deviation * scores)
        return np.stack([terms_of(y, ScoredForecast.of(one, y, DECILE_LOSS), own.scale) for one in both], axis=1)

    def table(self) -> tuple[Matrix, NDArray[np.object_]]:
        """The numbers of its `HistoryRow`s, and their fits."""
        return np.column_stack([self.origin, self.x, self.numbers[:, 3:7], self.y, self.step]), self.fit_id


class HistoryRows(LazyRows):
    """In order of origin, then `x`. Each of the `tables` is a `History`'s, with its series' name and keys."""

    def __init__(
        self, tables: Sequence[tuple[str, dict[str, str], Matrix, NDArray[np.object_]]], kind: InputKind
    ) -> None:
        self._about, self._kind = [one[:2] for one in tables], kind
        self._owners = np.repeat(np.arange(len(tables)), [len(one[2]) for one in tables])
        self._table = np.vstack([np.empty((0, 8)), *(one[2] for one in tables)])
        self._fit_ids = np.concatenate([np.empty(0, object), *(one[3] for one in tables)])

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
                (name, keys), reading = self._about[owner], None if np.isnan(y) else y
                yield HistoryRow(name, origin, x, mean, median, lower, upper, reading, int(step), keys, fit_id)


def accuracy_of(histories: Iterable[tuple[Series, History]]) -> RecordAccuracy:
    """Score histories, of which one is held at a time. A series may have several."""
    by_output, keys, by_step = defaultdict[str, Any](int), {}, defaultdict[int, Any](int)
    for series, history in histories:
        own, terms = history.read, history.terms
        if len(terms):
            by_output[series.name] += terms.sum(axis=0)
            keys[series.name] = series.keys
            sums = np.zeros((int(own.step.max()), *terms.shape[1:]))
            np.add.at(sums, own.step.astype(np.int64) - 1, terms)
            for step in np.flatnonzero(sums[:, 0, 0]).tolist():
                by_step[step + 1] += sums[step]
    outputs = [
        OutputAccuracy(output=name, keys=keys[name], **accuracy_fields(sums)) for name, sums in by_output.items()
    ]
    overall = Accuracy(**accuracy_fields(np.sum(list(by_step.values()), axis=0))) if outputs else None
    steps = [StepAccuracy(step=step, **accuracy_fields(by_step[step])) for step in sorted(by_step)]
    return RecordAccuracy(overall=overall, outputs=outputs, steps=steps)
