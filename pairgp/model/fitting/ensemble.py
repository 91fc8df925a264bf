"""A target's candidates, conditioned on data, as one forecast."""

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
from pairgp.model.fitting.calibration import Calibration, stretched
from pairgp.model.fitting.handover import Handovers
from pairgp.model.fitting.mixing import SUREST, Parts, average, by_width, disagreement, in_use, scores_at, thinned
from pairgp.model.plumbing.arrays import FARTHEST, Indices, Matrix, Vector
from pairgp.model.process.posterior import as_correlation

Answer = TypeVar("Answer")
MOST_KEPT = 128  # Inputs. The last forecasts are kept, as paths and components need them again.


@dataclass(frozen=True)
class Weighting:
    """For one shape of question. `log_weights` has one for each candidate."""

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
        """`lowest` and `highest` are limits at each input, beside the domain's."""

    def leave_one_out(self) -> Distribution: ...

    def correlation(self, x: Matrix) -> Matrix: ...

    def opinions(self, x: Matrix) -> list[ExpertView]: ...

    def components(self, x: Matrix, mean: Vector) -> dict[str, Vector]: ...


class Ensemble:
    def __init__(self, problem: Problem, candidates: Sequence[Expert], inside: Weighting, ahead: Weighting) -> None:
        self._problem, self._candidates, self._inside, self._ahead = problem, candidates, inside, ahead
        self._conditioned: dict[int, Posterior] = {}
        self._last: tuple[Matrix, tuple[Matrix, Parts, Matrix, Matrix]] | None = None

    @property
    def nbytes(self) -> int:
        return sum(one.nbytes for one in list(self._conditioned.values()))

    def _posterior(self, row: int) -> Posterior:
        """A forecast ahead asks few of the candidates, so each is conditioned when it is first needed."""
        if row not in self._conditioned:
            self._conditioned[row] = self._candidates[row].condition(self._problem)
        return self._conditioned[row]

    def forecast(self, x: Matrix, lowest: Vector | float = -np.inf, highest: Vector | float = np.inf) -> Distribution:
        adjusted = self._adjusted(x)
        if peaks := self._problem.outputs[self._problem.name].cleaning.peaks:
            adjusted = with_peaks(adjusted, peaks.sizes, peaks.count)
        restored = self._problem.effects.at(x).restored(adjusted)
        return within(restored, self._problem.planned.domain, lowest, highest)

    def _adjusted(self, x: Matrix) -> Distribution:
        is_handed_over = self._ends and x.max(initial=-np.inf) > self._ends[0]
        return self._handovers.applied(self._blended(x), x[:, 0]) if is_handed_over else self._blended(x)

    @cached_property
    def _ends(self) -> list[float]:
        """Of the sources that outlast the target. A declared driver that ends is taken to be at its usual value."""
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
        return Handovers(self._problem.presence.target[-1], self._ends, self._blended, self.correlation)

    def _blended(self, x: Matrix) -> Distribution:
        (scores, parts, medians, deviations), beyond = self._forecasts(x), self._problem.presence.beyond(x)
        weights = thinned(scores)
        mixed, deviation = average(parts, weights), (weights * deviations).sum(axis=0)
        spread = disagreement(weights, medians, deviation) * self._problem.plan.recipe.disagreement
        signal = (self._curve_sizes(x, scores, parts).sum(axis=0) ** 2 + spread) / (1 + spread)
        inside, ahead = (one.calibration.factors(signal) for one in (self._inside, self._ahead))
        factors, widening = np.where(beyond, ahead, inside), np.sqrt(1 + spread) - 1
        # An expert with no curve has taken its tails from its own misses already.
        gaussian = sum(weights[row] for row, (part, _) in parts.items() if part.signal is not None)
        factors[1] = 1 + (factors[1] - 1) * gaussian

        def function(normal: Matrix) -> Matrix:
            # It widens downwards through the candidates, who know their floor. Upwards that would inflate the mean.
            scores = stretched(normal, factors)
            values: Matrix = mixed.function(scores + widening * np.minimum(scores, 0))
            values += widening * deviation * np.maximum(scores, 0)
            return values

        return Distribution(function, len(x), signal)

    def leave_one_out(self) -> Distribution:
        x = self._problem.target.x
        weights, parts = self._ask(self._scores(x), lambda row, _: self._posterior(row).leave_one_out())
        whole = {row: (part, np.arange(len(x))) for row, (part, _) in parts.items()}
        return within(
            self._problem.effects.at(x).restored(average(whole, weights)), self._problem.planned.domain, -np.inf, np.inf
        )

    def correlation(self, x: Matrix) -> Matrix:
        """The candidates' paths are averaged as their quantiles are, with the same random numbers driving them all.

        So a path stays whole where an outage hands it from one candidate to another.
        """
        scores, parts, _, _ = self._forecasts(x)
        _, found = self._ask(scores, lambda row, _: self._posterior(row).correlation(x))
        if len(found) == 1:
            return next(iter(found.values()))[0]
        sizes = self._curve_sizes(x, scores, parts)
        root = sum((sizes[row, :, None] * root_of(one) for row, (one, _) in found.items()), np.zeros((len(x), len(x))))
        return as_correlation(root @ root.T)

    def opinions(self, x: Matrix) -> list[ExpertView]:
        """An expert's variants and fallbacks are listed as one, and a product's members one by one."""
        scores, every, found = self._forecasts(x)[0], np.arange(len(x)), defaultdict(list)
        weights = thinned(scores)
        # An expert that has no weight still has an opinion: that of its likeliest candidates.
        scores = np.maximum(scores, np.array(self._inside.log_weights)[:, None] - 2 * FARTHEST)
        for row, candidate in enumerate(self._candidates):
            posterior = self._posterior(row)
            title = candidate.title(self._problem.name)
            for name, share, one in list(posterior.members(x)) or [(title, 1.0, posterior.forecast(x))]:
                found[name].append((row, share, one))
        views, shift = [], self._problem.effects.at(x)
        for name, own in found.items():
            rows, shares, forecasts = map(list, zip(*own, strict=True))
            one = average({place: (one, every) for place, one in enumerate(forecasts)}, thinned(scores[rows]))
            one, total = shift.restored(one), np.array(shares) @ weights[rows]
            is_pair = name in self._problem.pairs
            sources = {} if is_pair else self._sources_read(x, {row: weights[row] for row in rows})
            views.append(ExpertView(name, float(total.mean()), one.mean, one.variance, total, sources))
        return views

    def _sources_read(self, x: Matrix, weights: Mapping[int, Vector]) -> dict[str, float]:
        """Divide some candidates' average weight among their sources. An absent one counts for nothing."""
        shares = defaultdict[str, float](float)
        for row, own in weights.items():
            candidate = self._candidates[row]
            present = self._problem.presence.at(x, {need.source: need.lag for need in candidate.needs})
            for need, is_present in zip(candidate.needs, present | (candidate.tolerance == 1), strict=True):
                shares[need.source] += need.share * float((own * is_present).mean())
        return {source: share for source, share in shares.items() if share}

    def components(self, x: Matrix, mean: Vector) -> dict[str, Vector]:
        """Those of the candidates that have any. What others add is put down to `sources` if they read any."""
        scores, found = (
            self._forecasts(x)[0],
            defaultdict[str, Vector](lambda: np.zeros(len(x)), level=np.zeros(len(x))),
        )

        def split(row: int, rows: Indices) -> dict[str, Vector] | None:
            if self._problem.outputs[self._problem.name].structures:
                return self._posterior(row).components(x[rows]) or None
            is_own = not self._candidates[row].needs or len(self._candidates) == 1
            return {"level": self._posterior(row).forecast(x[rows]).mean} if is_own else None

        shares, parts = self._ask(scores, split)
        base, weights = np.zeros(len(x)), thinned(scores)
        for row, (own, rows) in parts.items():
            base[rows] += shares[row, rows] * self._posterior(row).forecast(x[rows]).mean
            for name, values in own.items():
                found[name][rows] += shares[row, rows] * values
        for row, rows in in_use(weights):
            if row not in parts and self._candidates[row].needs:
                found["sources"][rows] += weights[row, rows] * (
                    self._posterior(row).forecast(x[rows]).mean - base[rows]
                )
        if self._problem.effects.readings:
            for name, values in self._problem.effects.at(x).additions(self._adjusted(x).mean).items():
                found[f"source {name}"] += values
        found["level"] += mean - sum(found.values())
        return dict(found)

    def _forecasts(self, x: Matrix) -> tuple[Matrix, Parts, Matrix, Matrix]:
        """The final log weights, and the forecasts of the candidates in use, with their medians and deviations."""
        if (last := self._last) and np.array_equal(last[0], x):
            return last[1]
        scores = self._scores(x)
        _, parts = self._ask(scores, lambda row, rows: self._posterior(row).forecast(x[rows]))
        medians, deviations = np.zeros((2, *scores.shape))
        for row, (part, rows) in parts.items():
            medians[row, rows], deviations[row, rows] = part.median_and_deviation()
        found = by_width(scores, np.maximum(deviations, self._least_deviation)), parts, medians, deviations
        self._last = (x.copy(), found) if len(x) <= MOST_KEPT else None
        return found

    @cached_property
    def _least_deviation(self) -> float:
        """Fits from before forecasts were handed over have none, and keep their answers."""
        readings = self._problem.target.y
        return SUREST * float(readings.std()) if self._problem.plan.recipe.handover and len(readings) else 0.0

    def _scores(self, x: Matrix) -> Matrix:
        presence = self._problem.presence
        inside, ahead = (np.array(one.log_weights)[:, None] for one in (self._inside, self._ahead))
        availability = np.array([one.availability(presence, x) for one in self._candidates])
        return scores_at(self._candidates, np.where(presence.beyond(x), ahead, inside), availability)

    def _ask(
        self, scores: Matrix, question: Callable[[int, Indices], Answer | None]
    ) -> tuple[Matrix, dict[int, tuple[Answer, Indices]]]:
        """Asks each candidate at the inputs where it has weight. One that has no answer leaves that to the others."""
        scores, answers = scores.copy(), dict[int, tuple[Answer | None, Indices]]()
        for _ in self._candidates:
            weights = thinned(scores)
            answers = {
                row: answers[row]
                if row in answers and np.array_equal(answers[row][1], rows)
                else (question(row, rows), rows)
                for row, rows in in_use(weights)
            }
            if not (silent := [row for row, (one, _) in answers.items() if one is None]):
                return weights, {row: (one, rows) for row, (one, rows) in answers.items() if one is not None}
            scores[silent] = -np.inf
        raise RuntimeError("No candidate has an answer, though the last resort always should.")

    def _curve_sizes(self, x: Matrix, scores: Matrix, parts: Parts) -> Matrix:
        """What each candidate adds to the deviation of the curve's part in the normal score."""

        def signal_of(row: int, rows: Indices) -> Vector | None:
            asked = row in parts and len(parts[row][1]) == len(rows)
            return (parts[row][0] if asked else self._posterior(row).forecast(x[rows])).signal

        sizes, found = self._ask(scores, signal_of)
        for row, (signal, rows) in found.items():
            sizes[row, rows] *= np.sqrt(signal)
        return sizes
