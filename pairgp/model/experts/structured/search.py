"""Finds a series' structure: its seasons and calendar, and then its scales."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf, log

from pairgp.model.arrays import Vector
from pairgp.model.axis.clock import DAY, Clock
from pairgp.model.axis.cycles import strongest_cycle
from pairgp.model.axis.days_off import days_off
from pairgp.model.axis.durations import season_length
from pairgp.model.experts.structured.parts.calendar import Holidays, turns_of
from pairgp.model.experts.structured.parts.level import Level
from pairgp.model.experts.structured.parts.part import Timeline
from pairgp.model.experts.structured.parts.seasons import WEEK, Season, calendar_lengths, seasons_of
from pairgp.model.experts.structured.parts.shifts import Shift, likeliest_shift
from pairgp.model.experts.structured.parts.volatility import Volatility, fit_volatility
from pairgp.model.experts.structured.structure import StoredPart, Structure
from pairgp.model.experts.structured.trials import Trial, Trials
from pairgp.model.experts.structured.variants import weigh_variants
from pairgp.model.options import ModelOptions
from pairgp.model.scales.output import OutputScale
from pairgp.model.series import Series

CLEAR_GAIN = 30.0  # Nats. A part whose removal costs this much before a refit is plainly needed.
PRICE = 1.5  # What a part must gain to stay.
MOST_SEASONS, MOST_SHIFTS = 3, 4
SHIFT_PRICE, SHARPNESS_PRICE = 5.0, 3.0
FEWEST_FOR_VOLATILITY = 48


def fit_structure(series: Series, scales: Sequence[OutputScale], options: ModelOptions) -> Structure:
    """`series` is in order. The parts are chosen on the first of the `scales`."""
    timeline = Timeline.of(series.x[:, 0], series.kind, options.time_zone)
    trials = Trials(series, timeline, options.outliers == "auto")
    pilot = _Search(trials, scales, options).run()
    return weigh_variants(trials, pilot, scales)


def unexplained(series: Series, options: ModelOptions) -> Vector:
    """Each reading less what the others imply, with every season and calendar part that could be."""
    trials, scale = (
        Trials(series, Timeline.of(series.x[:, 0], series.kind, options.time_zone), True, rough=True),
        OutputScale.of(series.y),
    )
    return scale.deviation * trials.misses(trials.with_doubts(_Search(trials, [scale], options).widest())).left_out


class _Search:
    def __init__(self, trials: Trials, scales: Sequence[OutputScale], options: ModelOptions) -> None:
        self._trials, self._timeline, self._named = trials, trials.timeline, options.named_seasons
        self._scales, self._scale = scales, scales[0]
        days = int(self._timeline.first // DAY), int(self._timeline.last // DAY)
        by_name = days_off(options.holidays, *days) if options.holidays else {}
        self._level, self._shifts, self._sharp = Level(), list[Shift](), set[tuple[float, str | float]]()
        self._holidays = [Holidays.of(by_name)] if by_name else []

    def widest(self) -> Trial:
        timeline = self._timeline
        named = [season_length(one, timeline.kind, timeline.step, timeline.span) for one in self._named or ()]
        best = self._try(calendar_lengths(timeline) if self._named is None else named, turns_of(timeline))
        return self._with_cycles(self._sharpened(best))

    def run(self) -> Trial:
        # A sharp season, a shift and a noisy hour look like glitches until they are found. Glitches can hide a cycle.
        timeline, best = self._timeline, self._with_volatility(self._with_shifts(self.widest()))
        best = self._trials.with_doubts(best)
        if self._trials.doubts.x and (found := self._with_cycles(self._sharpened(best))) is not best:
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
            best = self._sharpened(found)
        return best

    def _sharpened(self, best: Trial) -> Trial:
        """Gives a season all its harmonics if the misses have power at those that it lacks."""
        for season in self._seasons(self._lengths(best)):
            if season not in best.parts:
                lacking = replace(season, harmonics=season.harmonics[len(season.blunt().harmonics) :], passing=0)
                if best.estimate.gain_from(self._trials.columns_of(lacking)) > SHARPNESS_PRICE:
                    self._sharp.add((season.length, season.label))
        wanted = self._parts(self._lengths(best), self._turns(best))
        return best if wanted == list(best.parts) else self._trials.run(wanted, self._scale, best.knobs)

    def _with_shifts(self, best: Trial) -> Trial:
        x = self._trials.series.x
        while len(self._shifts) < MOST_SHIFTS and (shift := likeliest_shift(x, self._trials.misses(best))):
            self._shifts.append(shift)
            bar = best.cost - SHIFT_PRICE - log(len(x)) - 0.02 * len(self._trials.sample)
            if (found := self._try(self._lengths(best), self._turns(best), best, bar=bar)).cost > bar:
                self._shifts.pop()
                break
            best = found
        return best

    def _with_volatility(self, best: Trial) -> Trial:
        """Noise that grows with the level is first a matter of scale."""
        if len(self._trials.series) < FEWEST_FOR_VOLATILITY or not self._volatility_in(best):
            return best
        best = self._trials.on_scales(best, self._scales)[0]
        self._scale, self._level = best.scale, Level(volatility=self._volatility_in(best))
        found = self._try(self._lengths(best), self._turns(best), best) if self._level.volatility else best
        self._level = self._level if found.cost < best.cost else Level()
        return min(best, found, key=lambda trial: trial.cost)

    def _volatility_in(self, trial: Trial) -> Volatility | None:
        misses, clock = self._trials.misses(trial), Clock(self._trials.series.x[:, 0], self._timeline.zone)
        seasons = [part for part in trial.parts if isinstance(part, Season)]
        return fit_volatility(misses.weights**2 / misses.diagonal, clock, self._timeline, seasons)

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
            without = self._try(lengths, turns, best, bar=best.cost + price)
        return best if without.cost - best.cost > price else without

    def _with_cycle(self, best: Trial) -> Trial | None:
        """A cycle of any length pays for the search among lengths."""
        timeline, x, known = self._timeline, self._trials.series.x[:, 0], self._lengths(best)
        steps = strongest_cycle(timeline.steps(x), self._trials.misses(best).surprises)
        if steps is None or any(abs(steps * timeline.step / length - 1) < 0.05 for length in known):
            return None
        bar = best.cost - 2 - self._price(steps * timeline.step, ()) - log(len(x))
        found = self._try([*known, steps * timeline.step], self._turns(best), best, bar=bar)
        return found if found.cost < bar else None

    def _try(
        self,
        lengths: Sequence[float],
        turns: Sequence[StoredPart],
        start: Trial | None = None,
        iterations: int = 60,
        bar: float = inf,
    ) -> Trial:
        return self._trials.run(self._parts(lengths, turns), self._scale, start.knobs if start else {}, iterations, bar)

    def _parts(self, lengths: Sequence[float], turns: Sequence[StoredPart]) -> list[StoredPart]:
        seasons = [one if (one.length, one.label) in self._sharp else one.blunt() for one in self._seasons(lengths)]
        return [self._level, *self._shifts, *seasons, *turns, *self._holidays]

    def _seasons(self, lengths: Sequence[float]) -> list[Season]:
        return seasons_of(lengths, self._timeline, self._holidays[0].every_day if self._holidays else ())

    def _lengths(self, trial: Trial) -> list[float]:
        return [part.length for part in trial.parts if isinstance(part, Season) and part.days_off is None]

    def _turns(self, trial: Trial) -> list[StoredPart]:
        return [part for part in trial.parts if part.kind in ("month", "year")]
