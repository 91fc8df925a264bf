"""One target, conditioned on its data and ready for questions."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from pairgp.errors import InvalidInput, list_names
from pairgp.model.adjustment.effects import Effects
from pairgp.model.answers.places import Calendar
from pairgp.model.axis.times import FIRST_TIME, LAST_TIME
from pairgp.model.distributions.distribution import Distribution
from pairgp.model.experts.problem import Problem
from pairgp.model.experts.structured.posterior import StructuredPosterior
from pairgp.model.fitting.cleaning import cleaned_later
from pairgp.model.fitting.ensemble import ExpertView
from pairgp.model.fitting.fits import Fits
from pairgp.model.inputs.meaning import category_code
from pairgp.model.inputs.series import Series, coded_inputs, is_among, read_inputs
from pairgp.model.interface.results import Point, as_points
from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.model.process.solvers.neighbours import Box
from pairgp.model.readings.glitches import among
from pairgp.model.readings.spells import intact, values_in


class Forecaster:
    """Its methods take inputs of shape (m, D) in the user's units."""

    def __init__(
        self, fits: Fits, series: Mapping[str, Series], changed: bool = False, future: Sequence[Series] = ()
    ) -> None:
        """`series` are as stored. `changed` says that they are not those that were fitted. `future` is a scenario."""
        plan, target = fits.plan, fits.target
        own_drivers = plan.own_drivers(target.name)
        names = [target.name, *(name for name in target.sources if name not in own_drivers)]
        self._stored, self._changed = {name: series[name] for name in plan.with_drivers(names)}, changed
        self.future, self.drivers = future, {name: series[name] for name in plan.drivers_of.get(target.name, ())}
        self.drivers |= {one.name: series[one.name].replaced_by(one) for one in future}
        # A scenario changes what is expected, and not what the target's readings say of its level.
        adjusted = {
            name: plan.adjusted({**series, **self.drivers} if name in self.drivers else series, name) for name in names
        }
        cleanings = {name: fits.outputs[name].cleaning for name in names}
        cleanings = cleaned_later(plan, cleanings, adjusted, series) if changed else cleanings
        values = {name: cleanings[name].applied(one) for name, one in adjusted.items()}
        self.fits, self.series = fits, {name: plan.beside(values[target.name], one) for name, one in values.items()}
        self.sources = [one for name, one in self.series.items() if name != target.name]
        self.series |= {name: self.drivers[name] for name in own_drivers}
        self.domain, self.stored = plan.planned[target.name].domain, series[target.name].in_order()
        self.unfolded, history = self.domain.unfolded(self.stored), Effects(plan.adjustments.get(target.name), series)
        self.is_set_aside = np.zeros(len(self.stored), bool)
        self.spells = intact(plan.planned[target.name].spells, self.stored)
        self._readings, self._cleaning = history.removed(self.unfolded), cleanings[target.name]
        self.is_set_aside[~history.at(self.stored.x).shut] = among(self._readings, self._cleaning.set_aside)
        highest, ceiling = self.stored.y[~self.is_set_aside].max(initial=-np.inf), self.domain.ceiling
        self._ceiling = ceiling if ceiling is not None and highest <= ceiling else np.inf
        self.cleanings = {name: cleanings[name].of_those_in(one) for name, one in adjusted.items()}
        self.observed = values[target.name].in_order()
        """The adjusted values that the experts are conditioned on."""
        self.measured, self.history = history.restored(self.observed), history
        """The same with their drivers' effects, and those effects."""
        self.effects = Effects(plan.adjustments.get(target.name), self.drivers)
        self.keys, self.expert_count = plan.meaning_of(target.name).keys, target.expert_count
        present = [one for one in self.series.values() if len(one)]
        self.kind = (present or [self.observed])[0].kind
        origin = self.observed.start if plan.aligned else 0.0
        self.span = Box.of(
            np.concatenate([np.add([plan.inputs.lowest, plan.inputs.highest], origin), *(one.x for one in present)])
        )
        problem = Problem(plan, target.name, self.series, fits.outputs, fits.pairs, effects=self.effects)
        self._ensemble = target.condition(problem)
        self._data_bytes = sum(4 * one.x.nbytes + 3000 for one in self.series.values())
        self._data_bytes += sum(2 * one.x.nbytes for one in self._stored.values())

    @property
    def nbytes(self) -> int:
        """It grows as questions need more of the experts."""
        return self._ensemble.nbytes + self._data_bytes

    @property
    def with_spells(self) -> Series:
        """What is `observed`, and the readings of its flat spells."""
        return self._cleaning.applied(self._readings) if self.spells else self.observed

    def given(self, future: Sequence[Series]) -> "Forecaster":
        """In a scenario, which `check_scenario` has passed. Only the target's own drivers count."""
        own = [one for one in future if one.name in self.drivers and len(one)]
        if any(one.kind != self.kind or one.x.shape[1] != self.fits.plan.dimensions for one in own):
            raise InvalidInput("future: Its inputs are not of the data's kind. Give times for times, or numbers.")
        own = [one for one in own if not _says_the_same(one, self._stored[one.name])]
        return Forecaster(self.fits, self._stored, self._changed, own) if own else self

    def checked(self, x: ArrayLike) -> Matrix:
        """Inputs of the data's kind and dimension. For times, numbers are epoch seconds."""
        (x, texts), plan = coded_inputs(x), self.fits.plan
        (x, kind), dimensions = read_inputs(x), plan.dimensions
        if len(x) and x.shape[1] != dimensions:
            raise InvalidInput(f"x has {x.shape[1]} dimension(s). Give {dimensions}, as in the data.")
        if kind == "datetime" != self.kind:
            raise InvalidInput("x holds times, but the data's inputs are numbers. Give numbers.")
        if self.kind == "datetime" and not ((x >= FIRST_TIME) & (x <= LAST_TIME)).all():
            raise InvalidInput("x lies outside the years 1 to 9999. Give dates or times, as in the data.")
        for place, values in enumerate(x.T if len(x) and (texts or plan.levels) else ()):
            codes = plan.inputs.categories.get(place)
            if codes and not np.isin(values, codes).all():
                known = list_names(plan.levels.get(code, f"{code:g}") for code in codes)
                raise InvalidInput(f"x: Input {place + 1} is a category, and must be one of {known}.")
            if not codes and np.isin(values, [*map(category_code, texts), *plan.levels]).any():
                raise InvalidInput(f"x: Input {place + 1} holds text, but the data has numbers there. Give a number.")
        return x.reshape(len(x), dimensions)

    def points(self, x: Matrix) -> list[Point]:
        """The inputs as the user knows them."""
        return as_points(x, self.kind, self.fits.plan.levels)

    @property
    def calendar(self) -> Calendar:
        plan = self.fits.plan
        return Calendar(self.stored, self.sources or [*self.drivers.values()], plan.options, plan.cadence)

    def ahead(self, horizon: int, step: float | str | None = None) -> Matrix:
        return self.checked(self.calendar.ahead(horizon, step))

    def forecast(self, x: Matrix) -> Distribution:
        """Of the unfolded values. A counter stays between its readings on either side, and a flat spell flat."""
        if self.domain.kind != "counter":
            flat = values_in(self.spells, x)
            return self._ensemble.forecast(x, np.fmax(flat, -np.inf), np.fmin(flat, self._ceiling))
        known = self.observed
        totals = np.concatenate([[0.0], np.maximum.accumulate(known.y), [np.inf]])
        before, after = (np.searchsorted(known.x[:, 0], x[:, 0], side) for side in ("right", "left"))
        return self._ensemble.forecast(x, totals[before], np.maximum(totals[after + 1], totals[before]))

    def folded(self, x: Matrix, values: Matrix) -> Matrix:
        """From a forecast's values at `x` to the user's."""
        if self.domain.kind != "counter" or not len(self.stored):
            return self.domain.folded(values)
        before = np.maximum(np.searchsorted(self.stored.x[:, 0], x[:, 0], "right") - 1, 0)
        return self.domain.folded(values, (self.unfolded.y - self.stored.y)[before])

    def leave_one_out(self) -> Distribution:
        """Each of the `observed` measurements, given all the other points."""
        return self._ensemble.leave_one_out()

    def correlation(self, x: Matrix) -> Matrix:
        """(m, m), of the noise-free curve."""
        return self._ensemble.correlation(x)

    def innovations(self) -> tuple[Vector, Vector]:
        """The last inputs, and the structure's one-step residuals there. With no structure, they are plain changes."""
        x, structure = self.observed.x[:, 0], self.fits.structure
        found = np.diff(self.observed.y)
        if structure and len(x):
            found = StructuredPosterior(structure, self.observed, {}).innovations()
        return x[len(x) - len(found) :], found

    def opinions(self, x: Matrix) -> list[ExpertView]:
        """Every expert, also those of no weight. A source that has no say expects what the target alone does."""
        views = {view.name: replace(view, mean=self.folded(x, view.mean)) for view in self._ensemble.opinions(x)}
        pairs = (view for name, view in views.items() if name in self.fits.pairs and view.weight)
        views |= {view.name: replace(view, sources={view.name: view.weight}) for view in list(pairs)}
        if self.fits.plan.recipe.admission and (alone := views.get(self.stored.name)):
            silent = replace(alone, weight=0.0, weights=np.zeros(len(x)))
            views |= {name: replace(silent, name=name) for name in self.fits.pairs if name not in views}
        return list(views.values())

    def components(self, x: Matrix, mean: Vector) -> dict[str, Vector]:
        """They add up to the forecast's `mean`, folded."""
        parts = self._ensemble.components(x, mean)
        return parts | {"level": parts["level"] + (self.folded(x, mean) - mean)}


def _says_the_same(scenario: Series, stored: Series) -> bool:
    rows = (np.column_stack([one.x.reshape(-1, scenario.x.shape[1]), one.y]) for one in (scenario, stored))
    return len(scenario) <= len(stored) and bool(is_among(*rows).all())
