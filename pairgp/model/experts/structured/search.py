"""Finds a series' structure: its seasons and calendar, and then its scales."""

from collections.abc import Sequence
from dataclasses import replace
from math import log, sqrt

import numpy as np

from pairgp.model.axis.clock import DAY
from pairgp.model.axis.cycles import strongest_cycle
from pairgp.model.axis.days_off import days_off
from pairgp.model.axis.durations import season_length
from pairgp.model.experts.contest import Standing
from pairgp.model.experts.structured.calendar import Holidays, turns_of
from pairgp.model.experts.structured.doubts import left_out_misses
from pairgp.model.experts.structured.level import Level
from pairgp.model.experts.structured.part import Timeline
from pairgp.model.experts.structured.seasons import WEEK, Season, calendar_lengths, seasons_of
from pairgp.model.experts.structured.structure import StoredPart, Structure, Variant
from pairgp.model.experts.structured.trials import Trial, Trials
from pairgp.model.options import ModelOptions
from pairgp.model.scales.output import OutputScale
from pairgp.model.series import Series

CLEAR_GAIN = 30.0  # Nats. A part whose removal costs this much before a refit is plainly needed.
PRICE = 1.5  # What a part must gain to stay.
MOST_SEASONS = 3
# Evidence is about the next step, and picks too sharply for the far ones. These soften it.
SCALE_TEMPERATURE, PRIOR_TEMPERATURE = 2.0, 4.0


def fit_structure(series: Series, scales: Sequence[OutputScale], options: ModelOptions) -> Structure:
    """`series` is in order. The parts are chosen on the first of the `scales`."""
    timeline = Timeline.of(series.x[:, 0], series.kind, options.time_zone)
    trials = Trials(series, timeline)
    pilot = _Search(trials, scales[0], options).run()
    return weigh_variants(trials, pilot, scales)


class _Search:
    def __init__(self, trials: Trials, scale: OutputScale, options: ModelOptions) -> None:
        self._trials, self._timeline, self._scale, self._named = trials, trials.timeline, scale, options.named_seasons
        days = int(self._timeline.first // DAY), int(self._timeline.last // DAY)
        by_name = days_off(options.holidays, *days) if options.holidays else {}
        self._holidays = [Holidays.of(by_name)] if by_name else []

    def run(self) -> Trial:
        timeline = self._timeline
        named = [season_length(one, timeline.kind, timeline.step, timeline.span) for one in self._named or ()]
        best = self._try(calendar_lengths(timeline) if self._named is None else named, turns_of(timeline))
        # A sharp season looks like glitches until it is found, and glitches can hide a faint one.
        best = self._trials.with_doubts(self._with_cycles(best))
        if self._trials.doubts.x and (found := self._with_cycles(best)) is not best:
            best = self._trials.with_doubts(found)
        for turn in turns_of(timeline):
            best = self._prune(best, self._lengths(best), [one for one in self._turns(best) if one != turn], PRICE)
        if self._named is not None:
            return best
        for length in self._lengths(best):
            others = [one for one in self._lengths(best) if one != length]
            best = self._prune(best, others, self._turns(best), self._price(length, others))
        return best

    def _with_cycles(self, best: Trial) -> Trial:
        while self._named is None and len(self._lengths(best)) < MOST_SEASONS and (found := self._with_cycle(best)):
            best = found
        return best

    def _price(self, length: float, others: Sequence[float]) -> float:
        """A slow wander can pass for a cycle or two. But what follows the week most likely follows the year too."""
        if WEEK in others and length > WEEK:
            return -PRICE
        steps = length / self._timeline.step
        return PRICE + min(steps / 12, 12.0) * steps / self._timeline.span

    def _prune(self, best: Trial, lengths: list[float], turns: list[StoredPart], price: float) -> Trial:
        """Keeps what `best` has beyond these only if it gains the price."""
        without = self._try(lengths, turns, best, iterations=0)
        if price < without.cost - best.cost < CLEAR_GAIN + price:
            without = self._try(lengths, turns, best)
        return best if without.cost - best.cost > price else without

    def _with_cycle(self, best: Trial) -> Trial | None:
        """A cycle of any length pays for the search among lengths."""
        timeline, x, known = self._timeline, self._trials.series.x[:, 0], self._lengths(best)
        steps = strongest_cycle(timeline.steps(x), self._trials.condition(best).surprises)
        if steps is None or any(abs(steps * timeline.step / length - 1) < 0.05 for length in known):
            return None
        found = self._try([*known, steps * timeline.step], self._turns(best), best)
        price = 2 + self._price(steps * timeline.step, ()) + log(len(x))
        return found if found.cost < best.cost - price else None

    def _try(
        self, lengths: Sequence[float], turns: Sequence[StoredPart], start: Trial | None = None, iterations: int = 60
    ) -> Trial:
        seasons = seasons_of(lengths, self._timeline, self._holidays[0].every_day if self._holidays else ())
        return self._trials.run([Level(), *seasons, *turns, *self._holidays], self._scale, start, iterations)

    def _lengths(self, trial: Trial) -> list[float]:
        return [part.length for part in trial.parts if isinstance(part, Season) and part.days_off is None]

    def _turns(self, trial: Trial) -> list[StoredPart]:
        return [part for part in trial.parts if part.kind in ("month", "year")]


def weigh_variants(trials: Trials, pilot: Trial, scales: Sequence[OutputScale]) -> Structure:
    """Each scale, with a wandering level and a straight one. Averaging keeps one more point from flipping a choice."""
    count = len(trials.sample)
    wandering = [trials.run(pilot.parts, scale, pilot) for scale in scales]
    by_scale = _shares([one.cost / (SCALE_TEMPERATURE * sqrt(count)) for one in wandering], 0.15)
    weighted = []
    for one, share in zip(wandering, by_scale, strict=True):
        if share:
            calm = {
                name: value
                for name, value in one.estimate.logs.items()
                if name not in ("trend", "bend", "bend length", "wander")
            }
            start = replace(one, estimate=replace(one.estimate, logs=calm))
            straight = trials.run([Level(straight=True), *one.parts[1:]], one.scale, start)
            by_prior = _shares([one.cost / PRIOR_TEMPERATURE, (straight.cost + 1) / PRIOR_TEMPERATURE], 0.05)
            weighted += [(trial, share * own) for trial, own in zip((one, straight), by_prior, strict=True) if own]
    variants = tuple(_variant(trial, weight) for trial, weight in weighted)
    log_likelihood = max(trial.log_likelihood for trial, _ in weighted) * len(trials.series) / count
    return Structure(
        trials.timeline,
        pilot.parts,
        variants,
        Standing(log_likelihood, len(trials.series)),
        trials.doubts,
        1 + 4 / count,
        _tails(trials, max(weighted, key=lambda one: one[1])[0]),
    )


def _tails(trials: Trials, trial: Trial) -> float:
    """How much heavier than Gaussian the tails must be, for a 95% interval to hold that share of the misses."""
    if not trials.doubts.x:
        return 0.0
    misses, usual = left_out_misses(trials.condition(trial), trials.doubts.noise(trials.series, trial.scale.map))
    return float(np.clip((np.quantile(np.abs(misses) / np.sqrt(usual), 0.95) / 1.96 - 1) / 1.96**2, 0.0, 0.5))


def _shares(costs: Sequence[float], least: float) -> list[float]:
    """The softmax, less the share `least` of the best, so that a variant fades out and does not drop out."""
    shares = np.maximum(np.exp(min(costs) - np.array(costs)) - least, 0.0)
    return list((shares / shares.sum()).tolist())


def _variant(trial: Trial, weight: float) -> Variant:
    estimate = trial.estimate
    return Variant(
        trial.scale, tuple(estimate.variances.tolist()), tuple(estimate.rates.tolist()), estimate.noise, weight
    )
