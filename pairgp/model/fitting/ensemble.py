"""Combines a target's candidates, conditioned on data, into one forecast.

The rule is quantile averaging (Vincent, 1912). With weights w_c from `mixing.py`, the quantile at a normal score z is

    Q(z) = Σ_c w_c Q_c(z')

where z' is z after `calibration.py`. If the candidates' medians disagree, both sides are also widened by

    √(1 + variance between the candidates / variance within them)
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol, TypeVar

import numpy as np

from pairgp.model.distributions.bounded import within
from pairgp.model.distributions.distribution import Distribution, root_of
from pairgp.model.distributions.peaks import with_peaks
from pairgp.model.experts.expert import Expert, Posterior
from pairgp.model.experts.problem import Problem
from pairgp.model.fitting.calibration import Calibration, recalibrated_scores
from pairgp.model.fitting.handover import Handovers
from pairgp.model.fitting.mixing import (
    LEAST_FORECAST_DEVIATION,
    CandidateForecasts,
    average_quantiles,
    disagreement,
    in_use,
    log_weights_at,
    penalise_width,
    sparse_weights,
)
from pairgp.model.plumbing.arrays import FARTHEST, Indices, Matrix, Vector
from pairgp.model.process.posterior import as_correlation

AnswerT = TypeVar("AnswerT")
MOST_CACHED_INPUTS = 128  # The last forecasts are cached, as paths and components need them again.


@dataclass(frozen=True)
class Weighting:
    """The candidates' log weights and the calibration, for one shape of question: in gaps, or ahead."""

    log_weights: tuple[float, ...] = (0.0,)
    calibration: Calibration = field(default_factory=Calibration)


@dataclass(frozen=True, eq=False)
class ExpertView:
    """One expert's own forecast of a measurement. `weights` has one for each input, and `weight` is their average."""

    name: str
    weight: float
    mean: Vector
    variance: Vector
    weights: Vector
    sources: dict[str, float] = field(default_factory=dict)
    """The part of `weight` that is each source's, for those that it reads at these inputs."""


class Answers(Protocol):
    """What a stored target of any format can say, at inputs of the shape (m, D) in the user's units."""

    @property
    def nbytes(self) -> int: ...

    def forecast(self, x: Matrix, lowest: Vector | float = ..., highest: Vector | float = ...) -> Distribution:
        """Return the distribution of a measurement. `lowest` and `highest` are limits beside the domain's."""

    def leave_one_out(self) -> Distribution:
        """Return the distribution of each of the target's readings, given all the other points."""

    def correlation(self, x: Matrix) -> Matrix:
        """Return the correlation of the noise-free curve, of shape (m, m)."""

    def opinions(self, x: Matrix) -> list[ExpertView]:
        """Return each expert's own forecast and weight."""

    def components(self, x: Matrix, mean: Vector) -> dict[str, Vector]:
        """Return named parts of the forecast that add up to `mean`."""


class Ensemble:
    """The `Answers` of a target in the current format."""

    def __init__(self, problem: Problem, candidates: Sequence[Expert], inside: Weighting, ahead: Weighting) -> None:
        self._problem, self._candidates, self._inside, self._ahead = problem, candidates, inside, ahead
        self._conditioned: dict[int, Posterior] = {}
        self._last: tuple[Matrix, tuple[Matrix, CandidateForecasts, Matrix, Matrix]] | None = None

    @property
    def nbytes(self) -> int:
        return sum(posterior.nbytes for posterior in list(self._conditioned.values()))

    def _posterior(self, row: int) -> Posterior:
        """Condition a candidate when it is first needed, since a forecast ahead asks few of them."""
        if row not in self._conditioned:
            self._conditioned[row] = self._candidates[row].condition(self._problem)
        return self._conditioned[row]

    def forecast(self, x: Matrix, lowest: Vector | float = -np.inf, highest: Vector | float = np.inf) -> Distribution:
        adjusted = self._adjusted_forecast(x)
        if peaks := self._problem.outputs[self._problem.name].cleaning.peaks:
            adjusted = with_peaks(adjusted, peaks.sizes, peaks.count)
        restored = self._problem.effects.at(x).restored(adjusted)
        return within(restored, self._problem.planned.domain, lowest, highest)

    def _adjusted_forecast(self, x: Matrix) -> Distribution:
        """Return the forecast of the adjusted series, before peaks, drivers' effects and bounds are put back."""
        is_handed_over = self._source_ends and x.max(initial=-np.inf) > self._source_ends[0]
        return self._handovers.applied(self._blended(x), x[:, 0]) if is_handed_over else self._blended(x)

    @cached_property
    def _source_ends(self) -> list[float]:
        """The last inputs of the sources that outlast the target, sorted.

        Declared drivers are left out, because one that ends is taken to be at its usual value.
        """
        problem = self._problem
        if not problem.plan.recipe.handover or problem.plan.dimensions > 1:
            return []
        needs = {
            (need.source, need.lag)
            for candidate in self._candidates
            for need in candidate.needs
            if candidate.tolerance < 1 and not problem.plan.is_driver(need.source)
        }
        return sorted({end for need in needs if (end := problem.presence.end_of(*need)) is not None})

    @cached_property
    def _handovers(self) -> Handovers:
        return Handovers(self._problem.presence.target[-1], self._source_ends, self._blended, self.correlation)

    def _blended(self, x: Matrix) -> Distribution:
        """Return the average of the candidates' quantiles, calibrated, and widened by their disagreement."""
        log_weights, parts, medians, deviations = self._candidate_forecasts(x)
        beyond = self._problem.presence.beyond(x)
        weights = sparse_weights(log_weights)
        mixed = average_quantiles(parts, weights)
        deviation = (weights * deviations).sum(axis=0)
        spread = disagreement(weights, medians, deviation) * self._problem.plan.recipe.disagreement
        signal = (self._curve_deviations(x, log_weights, parts).sum(axis=0) ** 2 + spread) / (1 + spread)
        inside, ahead = (weighting.calibration.factors(signal) for weighting in (self._inside, self._ahead))
        factors = np.where(beyond, ahead, inside)
        widening = np.sqrt(1 + spread) - 1
        # An expert with no curve has taken its tails from its own misses already.
        gaussian_weight = sum(weights[row] for row, (part, _) in parts.items() if part.signal is not None)
        factors[1] = 1 + (factors[1] - 1) * gaussian_weight

        def function(normal: Matrix) -> Matrix:
            # Widen downwards through the candidates, which respect their floor. Upwards that would inflate the mean.
            z = recalibrated_scores(normal, factors)
            values: Matrix = mixed.function(z + widening * np.minimum(z, 0))
            values += widening * deviation * np.maximum(z, 0)
            return values

        return Distribution(function, len(x), signal)

    def leave_one_out(self) -> Distribution:
        x = self._problem.target.x
        weights, parts = self._ask(self._log_weights(x), lambda row, _: self._posterior(row).leave_one_out())
        whole = {row: (part, np.arange(len(x))) for row, (part, _) in parts.items()}
        restored = self._problem.effects.at(x).restored(average_quantiles(whole, weights))
        return within(restored, self._problem.planned.domain, -np.inf, np.inf)

    def correlation(self, x: Matrix) -> Matrix:
        """Return the correlation of the candidates' averaged paths, with the same random numbers driving them all.

        So a path stays whole where an outage hands it from one candidate to another.
        """
        log_weights, parts, _, _ = self._candidate_forecasts(x)
        _, correlations = self._ask(log_weights, lambda row, _: self._posterior(row).correlation(x))
        if len(correlations) == 1:
            return next(iter(correlations.values()))[0]
        deviations = self._curve_deviations(x, log_weights, parts)
        root = sum(
            (deviations[row, :, None] * root_of(matrix) for row, (matrix, _) in correlations.items()),
            np.zeros((len(x), len(x))),
        )
        return as_correlation(root @ root.T)

    def opinions(self, x: Matrix) -> list[ExpertView]:
        """List an expert's variants and fallbacks as one view, and the members of a product one by one."""
        log_weights = self._candidate_forecasts(x)[0]
        all_inputs = np.arange(len(x))
        by_expert = defaultdict(list)
        weights = sparse_weights(log_weights)
        # An expert that has no weight still has an opinion: that of its likeliest candidates.
        log_weights = np.maximum(log_weights, np.array(self._inside.log_weights)[:, None] - 2 * FARTHEST)
        for row, candidate in enumerate(self._candidates):
            posterior = self._posterior(row)
            title = candidate.title(self._problem.name)
            for name, share, forecast in list(posterior.members(x)) or [(title, 1.0, posterior.forecast(x))]:
                by_expert[name].append((row, share, forecast))
        views = []
        effects = self._problem.effects.at(x)
        for name, members in by_expert.items():
            rows, shares, forecasts = map(list, zip(*members, strict=True))
            forecast = average_quantiles(
                {place: (part, all_inputs) for place, part in enumerate(forecasts)}, sparse_weights(log_weights[rows])
            )
            forecast = effects.restored(forecast)
            total = np.array(shares) @ weights[rows]
            is_pair = name in self._problem.pairs
            sources = {} if is_pair else self._sources_read(x, {row: weights[row] for row in rows})
            views.append(ExpertView(name, float(total.mean()), forecast.mean, forecast.variance, total, sources))
        return views

    def _sources_read(self, x: Matrix, weights: Mapping[int, Vector]) -> dict[str, float]:
        """Divide some candidates' average weight among their sources. An absent one counts for nothing."""
        shares = defaultdict[str, float](float)
        for row, weight in weights.items():
            candidate = self._candidates[row]
            present = self._problem.presence.at(x, {need.source: need.lag for need in candidate.needs})
            for need, is_present in zip(candidate.needs, present | (candidate.tolerance == 1), strict=True):
                shares[need.source] += need.share * float((weight * is_present).mean())
        return {source: share for source, share in shares.items() if share}

    def components(self, x: Matrix, mean: Vector) -> dict[str, Vector]:
        """Average the components of the candidates that have any.

        What the others add counts as `sources`, if they read any.
        """
        log_weights = self._candidate_forecasts(x)[0]
        components = defaultdict[str, Vector](lambda: np.zeros(len(x)), level=np.zeros(len(x)))

        def split(row: int, rows: Indices) -> dict[str, Vector] | None:
            if self._problem.outputs[self._problem.name].structures:
                return self._posterior(row).components(x[rows]) or None
            is_level = not self._candidates[row].needs or len(self._candidates) == 1
            return {"level": self._posterior(row).forecast(x[rows]).mean} if is_level else None

        shares, parts = self._ask(log_weights, split)
        base = np.zeros(len(x))
        weights = sparse_weights(log_weights)
        for row, (named, rows) in parts.items():
            base[rows] += shares[row, rows] * self._posterior(row).forecast(x[rows]).mean
            for name, values in named.items():
                components[name][rows] += shares[row, rows] * values
        for row, rows in in_use(weights):
            if row not in parts and self._candidates[row].needs:
                added = self._posterior(row).forecast(x[rows]).mean - base[rows]
                components["sources"][rows] += weights[row, rows] * added
        if self._problem.effects.readings:
            for name, values in self._problem.effects.at(x).additions(self._adjusted_forecast(x).mean).items():
                components[f"source {name}"] += values
        components["level"] += mean - sum(components.values())
        return dict(components)

    def _candidate_forecasts(self, x: Matrix) -> tuple[Matrix, CandidateForecasts, Matrix, Matrix]:
        """Return the final log weights, and the forecasts in use with their medians and deviations."""
        if (last := self._last) and np.array_equal(last[0], x):
            return last[1]
        log_weights = self._log_weights(x)
        _, parts = self._ask(log_weights, lambda row, rows: self._posterior(row).forecast(x[rows]))
        medians, deviations = np.zeros((2, *log_weights.shape))
        for row, (part, rows) in parts.items():
            medians[row, rows], deviations[row, rows] = part.median_and_deviation()
        log_weights = penalise_width(log_weights, np.maximum(deviations, self._least_deviation))
        forecasts = log_weights, parts, medians, deviations
        self._last = (x.copy(), forecasts) if len(x) <= MOST_CACHED_INPUTS else None
        return forecasts

    @cached_property
    def _least_deviation(self) -> float:
        """The floor on deviations in `penalise_width`. Fits without `handover` have none, and keep their answers."""
        readings = self._problem.target.y
        if not self._problem.plan.recipe.handover or not len(readings):
            return 0.0
        return LEAST_FORECAST_DEVIATION * float(readings.std())

    def _log_weights(self, x: Matrix) -> Matrix:
        """Return the log weights, of shape (candidates, m), before the forecasts' widths are known."""
        presence = self._problem.presence
        inside, ahead = (np.array(weighting.log_weights)[:, None] for weighting in (self._inside, self._ahead))
        availability = np.array([candidate.availability(presence, x) for candidate in self._candidates])
        return log_weights_at(self._candidates, np.where(presence.beyond(x), ahead, inside), availability)

    def _ask(
        self, log_weights: Matrix, question: Callable[[int, Indices], AnswerT | None]
    ) -> tuple[Matrix, dict[int, tuple[AnswerT, Indices]]]:
        """Put a question to each candidate at the inputs where it has weight.

        A candidate that answers None gives up its weight to the others. Return the weights that result, and each
        candidate's answer with the inputs that it is for.
        """
        log_weights = log_weights.copy()
        answers = dict[int, tuple[AnswerT | None, Indices]]()
        for _ in self._candidates:
            weights = sparse_weights(log_weights)
            answers = {
                row: answers[row]
                if row in answers and np.array_equal(answers[row][1], rows)
                else (question(row, rows), rows)
                for row, rows in in_use(weights)
            }
            if not (silent := [row for row, (answer, _) in answers.items() if answer is None]):
                return weights, {row: (answer, rows) for row, (answer, rows) in answers.items() if answer is not None}
            log_weights[silent] = -np.inf
        raise RuntimeError("No candidate has an answer, though the last resort always should.")

    def _curve_deviations(self, x: Matrix, log_weights: Matrix, parts: CandidateForecasts) -> Matrix:
        """Return what each candidate adds to the standard deviation of the curve's part of the normal score."""

        def signal_of(row: int, rows: Indices) -> Vector | None:
            asked = row in parts and len(parts[row][1]) == len(rows)
            return (parts[row][0] if asked else self._posterior(row).forecast(x[rows])).signal

        deviations, signals = self._ask(log_weights, signal_of)
        for row, (signal, rows) in signals.items():
            deviations[row, rows] *= np.sqrt(signal)
        return deviations
