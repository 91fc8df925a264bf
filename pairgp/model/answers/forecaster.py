"""One target, conditioned on its data and ready for questions."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pairgp.errors import InvalidInput
from pairgp.model.answers.outlook import Outlook
from pairgp.model.answers.places import steps_ahead
from pairgp.model.arrays import Indices, Matrix, Vector
from pairgp.model.axis.times import FIRST_TIME, LAST_TIME
from pairgp.model.experts.contest import Contest
from pairgp.model.experts.presence import Presence
from pairgp.model.fitting.cleaning import cleaned_later
from pairgp.model.fitting.fits import Fits
from pairgp.model.fitting.panels.blend import Blend
from pairgp.model.fitting.panels.paired import PairedPanel
from pairgp.model.fitting.panels.panel import Panel
from pairgp.model.fitting.panels.structured import StructuredPanel
from pairgp.model.process.posterior import as_correlation
from pairgp.model.process.solvers.neighbours import Box
from pairgp.model.readings.glitches import among
from pairgp.model.series import Series, read_inputs


@dataclass(frozen=True, eq=False)
class ExpertView:
    """`weights` has one for each input, and `weight` is their average."""

    name: str
    weight: float
    mean: Vector
    variance: Vector
    weights: Vector


class Forecaster:
    """Its methods take inputs of shape (m, D) in the user's units."""

    def __init__(self, fits: Fits, series: Mapping[str, Series], changed: bool = False) -> None:
        """`series` are as stored. `changed` says that they are not those that were fitted."""
        plan, target = fits.plan, fits.target
        names = dict.fromkeys([target.name, *(link.source for link in target.links), *target.pooled_sources])
        cleanings = {name: fits.outputs[name].cleaning for name in names}
        if changed:
            cleanings = cleaned_later(plan, cleanings, {name: series[name] for name in names})
        unfolded = {name: plan.planned[name].domain.unfolded(series[name]) for name in names}
        values = {name: cleanings[name].applied(one) for name, one in unfolded.items()}
        self.fits, self.series = fits, {name: plan.beside(values[target.name], one) for name, one in values.items()}
        self.domain, self.stored = plan.planned[target.name].domain, series[target.name].in_order()
        self.unfolded = self.domain.unfolded(self.stored)
        self.is_set_aside = among(self.unfolded, cleanings[target.name].set_aside)
        self.set_aside_counts = {name: len(one) - len(values[name]) for name, one in unfolded.items()}
        self.observed = values[target.name].in_order()
        """The values that the experts are conditioned on."""
        self.sources = [one for name, one in self.series.items() if name != target.name]
        self.expert_count = 2 + len(target.links) + len(target.pooled)
        present = [one for one in self.series.values() if len(one)]
        self.kind = (present or [self.observed])[0].kind
        origin = self.observed.start if plan.aligned else 0.0
        self.span = Box.of(
            np.concatenate([np.add([plan.inputs.lowest, plan.inputs.highest], origin), *(one.x for one in present)])
        )

        self._teams, self._structures = [target, *target.reserves], fits.structures
        self._contest = Contest([team.standing for team in self._teams], [one.standing for one in self._structures])
        self._presence, self._panels = Presence(self.observed, self.series), dict[int, Panel]()
        # Those that can never have weight are built only to be explained.
        self.nbytes = sum(self._panel(index).nbytes for index in self._contest.contenders())

    def checked(self, x: ArrayLike) -> Matrix:
        """Inputs of the data's kind and dimension. For times, numbers are epoch seconds."""
        (x, kind), dimensions = read_inputs(x), self.fits.plan.dimensions
        if len(x) and x.shape[1] != dimensions:
            raise InvalidInput(f"x has {x.shape[1]} dimension(s). Give {dimensions}, as in the data.")
        if kind == "datetime" != self.kind:
            raise InvalidInput("x holds times, but the data's inputs are numbers. Give numbers.")
        if self.kind == "datetime" and not ((x >= FIRST_TIME) & (x <= LAST_TIME)).all():
            raise InvalidInput("x lies outside the years 1 to 9999. Give dates or times, as in the data.")
        return x.reshape(len(x), dimensions)

    def ahead(self, horizon: int, step: float | str | None = None) -> Matrix:
        return self.checked(steps_ahead(self.stored, self.sources, self.fits.plan.options.time_zone, horizon, step))

    def outlook(self, x: Matrix) -> Outlook:
        """A counter stays between its readings on either side."""
        parts = [(panel.forecast(x[rows]), rows, weights) for panel, rows, weights in self._speakers(x)]
        blend, known = Blend.of(parts, len(x)).humbled(), self.observed
        blend = blend.peaked() if self.fits.plan.recipe.tails else blend
        if self.domain.kind != "counter":
            return Outlook(blend, self.domain)
        totals = np.concatenate([[0.0], np.maximum.accumulate(known.y), [np.inf]])
        before, after = (np.searchsorted(known.x[:, 0], x[:, 0], side) for side in ("right", "left"))
        return Outlook(blend, self.domain, totals[before], np.maximum(totals[after + 1], totals[before]))

    def folded(self, x: Matrix, values: Matrix) -> Matrix:
        """From an outlook's values at `x` to the user's."""
        if self.domain.kind != "counter" or not len(self.stored):
            return self.domain.folded(values)
        before = np.maximum(np.searchsorted(self.stored.x[:, 0], x[:, 0], "right") - 1, 0)
        return self.domain.folded(values, (self.unfolded.y - self.stored.y)[before])

    def leave_one_out(self) -> Outlook:
        """Each of the `observed` measurements, given all the other points."""
        speakers = self._speakers(self.observed.x)
        parts = [(panel.leave_one_out().take(rows), rows, weights) for panel, rows, weights in speakers]
        return Outlook(Blend.of(parts, len(self.observed)), self.domain)

    def correlation(self, x: Matrix) -> Matrix:
        """(m, m), of the noise-free curve."""
        total = np.zeros((len(x), len(x)))
        for panel, rows, weights in self._speakers(x):
            total[np.ix_(rows, rows)] += panel.correlation(x[rows]) * np.sqrt(np.outer(weights, weights))
        return as_correlation(total)

    def opinions(self, x: Matrix) -> list[ExpertView]:
        """Every expert, also those of no weight. One that several panels have speaks for the one chosen at each x."""
        chosen, weights = self._contest.judge(self._presence, x)
        found: dict[str, tuple[Vector, Vector, Vector]] = {}
        for index in sorted({0, *np.flatnonzero(chosen.any(axis=1)).tolist()}):
            for name, weight, mean, variance in self._panel(index).opinions(x):
                old_mean, old_variance, old_weights = found.get(name, (mean, variance, np.zeros(len(x))))
                mean, variance = np.where(chosen[index], [mean, variance], [old_mean, old_variance])
                found[name] = mean, variance, old_weights + weight * weights[index]
        return [
            ExpertView(name, float(own.mean()), self.folded(x, mean), variance, own)
            for name, (mean, variance, own) in found.items()
        ]

    def components(self, x: Matrix, mean: Vector) -> dict[str, Vector]:
        """They add up to the outlook's `mean`, folded. What the pairs add is put down to their sources, if any."""
        chosen, _ = self._contest.judge(self._presence, x)
        parts: dict[str, Vector] = {"level": np.zeros(len(x))}
        for index in range(len(self._teams), len(chosen)):
            if isinstance(panel := self._panel(index), StructuredPanel) and chosen[index].any():
                for name, values in panel.components(x[chosen[index]]).items():
                    parts.setdefault(name, np.zeros(len(x)))[chosen[index]] = values
        if not self._structures:
            parts["level"] = self._alone.forecast(x).mean()
        rest = mean - sum(parts.values())
        with_sources = chosen[[index for index, team in enumerate(self._teams) if team.has_sources]].any(axis=0)
        parts["level"] += rest * ~with_sources + (self.folded(x, mean) - mean)
        return parts | ({"sources": rest * with_sources} if with_sources.any() else {})

    @cached_property
    def _alone(self) -> Panel:
        return PairedPanel(replace(self.fits, target=self.fits.target.alone()), self.series)

    def _speakers(self, x: Matrix) -> Iterator[tuple[Panel, Indices, Vector]]:
        """Each panel that has weight at some rows of `x`, with those rows and its weights there."""
        for index, weights in enumerate(self._contest.judge(self._presence, x)[1]):
            if len(rows := np.flatnonzero(weights)):
                yield self._panel(index), rows, weights[rows]

    def _panel(self, index: int) -> Panel:
        if index not in self._panels:
            if index < len(self._teams):
                self._panels[index] = PairedPanel(replace(self.fits, target=self._teams[index]), self.series)
            else:
                self._panels[index] = StructuredPanel(
                    self._structures[index - len(self._teams)], self.observed, self.series
                )
        return self._panels[index]
