"""The `Forecaster`: one target, conditioned on its data and ready for questions."""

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
from pairgp.model.fitting.cleaning import extend_cleanings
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
    """A fitted target, conditioned on its data. Methods take inputs of shape (m, D) in the user's units."""

    def __init__(
        self, fits: Fits, series: Mapping[str, Series], changed: bool = False, future: Sequence[Series] = ()
    ) -> None:
        """Clean the series as the fit did, and condition the target's ensemble on them.

        Args:
            fits: The fitted parameters of the target and its sources.
            series: The series as they are stored, by name.
            changed: Whether they differ from those that were fitted.
            future: A scenario for the drivers.
        """
        plan, target = fits.plan, fits.target
        own_drivers = plan.own_drivers(target.name)
        names = [target.name, *(name for name in target.sources if name not in own_drivers)]
        planned = plan.planned[target.name]
        self.fits = fits
        self.future = future
        self.domain = planned.domain
        self.keys = plan.meaning_of(target.name).keys
        self.expert_count = target.expert_count
        self._changed = changed
        self._stored = {name: series[name] for name in plan.with_drivers(names)}
        self.drivers = {name: series[name] for name in plan.drivers_of.get(target.name, ())}
        self.drivers |= {scenario.name: series[scenario.name].replaced_by(scenario) for scenario in future}

        # Adjust and clean the series. A scenario changes what is expected, not what the readings say of the level.
        adjusted = {
            name: plan.adjusted({**series, **self.drivers} if name in self.drivers else series, name) for name in names
        }
        cleanings = {name: fits.outputs[name].cleaning for name in names}
        if changed:
            cleanings = extend_cleanings(plan, cleanings, adjusted, series)
        cleaned = {name: cleanings[name].applied(adjusted[name]) for name in adjusted}
        self.cleanings = {name: cleanings[name].restricted_to(adjusted[name]) for name in adjusted}
        self.series = {name: plan.beside(cleaned[target.name], cleaned[name]) for name in cleaned}
        self.sources = [source for name, source in self.series.items() if name != target.name]
        self.series |= {name: self.drivers[name] for name in own_drivers}

        self.stored = series[target.name].in_order()
        """The target's readings as the user gave them, sorted."""
        self.unfolded = self.domain.unfolded(self.stored)
        """The stored readings as one continuous curve, without a counter's restarts or an angle's jumps."""
        self.history = Effects(plan.adjustments.get(target.name), series)
        """The drivers' effects, from their stored values."""
        self.effects = Effects(plan.adjustments.get(target.name), self.drivers)
        """The drivers' effects in the scenario."""
        self.observed = cleaned[target.name].in_order()
        """The adjusted and cleaned values, on which the experts are conditioned."""
        self.measured = self.history.restored(self.observed)
        """The `observed` values with the drivers' effects put back."""
        self.spells = intact(planned.spells, self.stored)
        self._readings = self.history.removed(self.unfolded)
        self._cleaning = cleanings[target.name]
        self.is_set_aside = np.zeros(len(self.stored), bool)
        """A flag for each stored reading."""
        self.is_set_aside[~self.history.at(self.stored.x).shut] = among(self._readings, self._cleaning.set_aside)
        highest = self.stored.y[~self.is_set_aside].max(initial=-np.inf)
        ceiling = self.domain.ceiling
        self._ceiling = ceiling if ceiling is not None and highest <= ceiling else np.inf

        present = list(filter(len, self.series.values()))
        self.kind = (present or [self.observed])[0].kind
        origin = self.observed.start if plan.aligned else 0.0
        fitted_range = np.add([plan.inputs.lowest, plan.inputs.highest], origin)
        self.span = Box.of(np.concatenate([fitted_range, *(output.x for output in present)]))
        """The range of all the inputs, fitted or appended since."""
        problem = Problem(plan, target.name, self.series, fits.outputs, fits.pairs, effects=self.effects)
        self._ensemble = target.condition(problem)
        self._data_bytes = sum(4 * output.x.nbytes + 3000 for output in self.series.values())
        self._data_bytes += sum(2 * output.x.nbytes for output in self._stored.values())

    @property
    def nbytes(self) -> int:
        """An estimate of the memory held. It grows as questions need more of the experts."""
        return self._ensemble.nbytes + self._data_bytes

    @property
    def with_spells(self) -> Series:
        """The `observed` series together with the readings of its flat spells."""
        return self._cleaning.applied(self._readings) if self.spells else self.observed

    def given(self, future: Sequence[Series]) -> "Forecaster":
        """Return the forecaster in a scenario that `check_scenario` has passed. Only the target's drivers count."""
        scenario = [driver for driver in future if driver.name in self.drivers and len(driver)]
        if any(driver.kind != self.kind or driver.x.shape[1] != self.fits.plan.dimensions for driver in scenario):
            raise InvalidInput("future: Its inputs are not of the data's kind. Give times for times, or numbers.")
        scenario = [driver for driver in scenario if not _repeats_stored_values(driver, self._stored[driver.name])]
        return Forecaster(self.fits, self._stored, self._changed, scenario) if scenario else self

    def checked(self, x: ArrayLike) -> Matrix:
        """Return `x` as an (m, D) array, if it is of the data's kind and dimension. Times may be epoch seconds."""
        x, texts = coded_inputs(x)
        plan = self.fits.plan
        x, kind = read_inputs(x)
        dimensions = plan.dimensions
        if len(x) and x.shape[1] != dimensions:
            raise InvalidInput(f"x has {x.shape[1]} dimension(s). Give {dimensions}, as in the data.")
        if kind == "datetime" != self.kind:
            raise InvalidInput("x holds times, but the data's inputs are numbers. Give numbers.")
        if self.kind == "datetime" and not ((x >= FIRST_TIME) & (x <= LAST_TIME)).all():
            raise InvalidInput("x lies outside the years 1 to 9999. Give dates or times, as in the data.")
        for place, values in enumerate(x.T if len(x) and (texts or plan.levels) else ()):
            codes = plan.inputs.categories.get(place)
            if codes and not np.isin(values, codes).all():
                known = list_names(self.category_names(place).values())
                raise InvalidInput(f"x: Input {place + 1} is a category, and must be one of {known}.")
            if not codes and np.isin(values, [*map(category_code, texts), *plan.levels]).any():
                raise InvalidInput(f"x: Input {place + 1} holds text, but the data has numbers there. Give a number.")
        return x.reshape(len(x), dimensions)

    def category_names(self, place: int) -> dict[float, str]:
        """Return the text of each code of the categorical input with that index."""
        plan = self.fits.plan
        return {code: plan.levels.get(code, f"{code:g}") for code in plan.inputs.categories[place]}

    def points(self, x: Matrix) -> list[Point]:
        """Return the inputs as the user knows them: numbers, times, or lists with a category's text."""
        return as_points(x, self.kind, self.fits.plan.levels)

    @property
    def calendar(self) -> Calendar:
        plan = self.fits.plan
        return Calendar(self.stored, self.sources or [*self.drivers.values()], plan.options, plan.cadence)

    def ahead(self, horizon: int, step: float | str | None = None) -> Matrix:
        """Return the next `horizon` inputs after the target's last reading."""
        return self.checked(self.calendar.ahead(horizon, step))

    def forecast(self, x: Matrix) -> Distribution:
        """Return the distribution of the unfolded values at `x`.

        A counter stays between its readings on either side, and a flat spell stays flat.
        """
        if self.domain.kind != "counter":
            flat = values_in(self.spells, x)
            return self._ensemble.forecast(x, np.fmax(flat, -np.inf), np.fmin(flat, self._ceiling))
        known = self.observed
        totals = np.concatenate([[0.0], np.maximum.accumulate(known.y), [np.inf]])
        before, after = (np.searchsorted(known.x[:, 0], x[:, 0], side) for side in ("right", "left"))
        return self._ensemble.forecast(x, totals[before], np.maximum(totals[after + 1], totals[before]))

    def folded(self, x: Matrix, values: Matrix) -> Matrix:
        """Convert a forecast's unfolded values at `x` to the user's: wrap angles, and take off a counter's restarts."""
        if self.domain.kind != "counter" or not len(self.stored):
            return self.domain.folded(values)
        before = np.maximum(np.searchsorted(self.stored.x[:, 0], x[:, 0], "right") - 1, 0)
        return self.domain.folded(values, (self.unfolded.y - self.stored.y)[before])

    def leave_one_out(self) -> Distribution:
        """Return the distribution of each `observed` measurement, given all the other points."""
        return self._ensemble.leave_one_out()

    def correlation(self, x: Matrix) -> Matrix:
        """Return the noise-free curve's correlation matrix at `x`, of shape (m, m)."""
        return self._ensemble.correlation(x)

    def innovations(self) -> tuple[Vector, Vector]:
        """Return the last inputs and the structure's one-step residuals there, or first differences if it has none."""
        x = self.observed.x[:, 0]
        structure = self.fits.structure
        residuals = np.diff(self.observed.y)
        if structure and len(x):
            residuals = StructuredPosterior(structure, self.observed, {}).innovations()
        return x[len(x) - len(residuals) :], residuals

    def opinions(self, x: Matrix) -> list[ExpertView]:
        """Return each expert's forecast, even of no weight. A source not admitted gets the target-only forecast."""
        views = {view.name: replace(view, mean=self.folded(x, view.mean)) for view in self._ensemble.opinions(x)}
        pairs = (view for name, view in views.items() if name in self.fits.pairs and view.weight)
        views |= {view.name: replace(view, sources={view.name: view.weight}) for view in list(pairs)}
        if self.fits.plan.recipe.admission and (alone := views.get(self.stored.name)):
            silent = replace(alone, weight=0.0, weights=np.zeros(len(x)))
            views |= {name: replace(silent, name=name) for name in self.fits.pairs if name not in views}
        return list(views.values())

    def components(self, x: Matrix, mean: Vector) -> dict[str, Vector]:
        """Return the forecast's parts by name. They add up to its `mean`, once that is folded."""
        parts = self._ensemble.components(x, mean)
        return parts | {"level": parts["level"] + (self.folded(x, mean) - mean)}


def _repeats_stored_values(scenario: Series, stored: Series) -> bool:
    rows = (np.column_stack([series.x.reshape(-1, scenario.x.shape[1]), series.y]) for series in (scenario, stored))
    return len(scenario) <= len(stored) and bool(is_among(*rows).all())
