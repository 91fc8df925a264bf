"""Finds a series' structure: its seasons and calendar, and then its scales."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf, log

import numpy as np

from pairgp.model.axis.clock import DAY, Clock
from pairgp.model.axis.cycles import strongest_cycle
from pairgp.model.axis.days_off import days_off, weekend_of
from pairgp.model.axis.durations import WEEK, season_length, whole_months
from pairgp.model.experts.effort import FULL, QUICK, Effort
from pairgp.model.experts.evidence import PENALTY, PER_POINT
from pairgp.model.experts.structured.disruptions import with_disruption
from pairgp.model.experts.structured.parts.calendar import Holidays, Recurring, looks_like_ends, turns_of
from pairgp.model.experts.structured.parts.disruption import Disruption
from pairgp.model.experts.structured.parts.level import Level
from pairgp.model.experts.structured.parts.part import Timeline
from pairgp.model.experts.structured.parts.pulses import Pulses, likeliest_pulses
from pairgp.model.experts.structured.parts.recurring import further_recurring, may_recur
from pairgp.model.experts.structured.parts.seasons import OFTEN, ROUNDING, Season, calendar_lengths, seasons_of
from pairgp.model.experts.structured.parts.shifts import Shift, likeliest_shift
from pairgp.model.experts.structured.parts.volatility import Volatility, fit_volatility
from pairgp.model.experts.structured.plateaus import with_plateau
from pairgp.model.experts.structured.sampling import surveyed_rows
from pairgp.model.experts.structured.sparsity import scales_to_try, trusts_all
from pairgp.model.experts.structured.starts import Start
from pairgp.model.experts.structured.structure import StoredPart, Structure
from pairgp.model.experts.structured.trials import Trial, Trials
from pairgp.model.experts.structured.variants import fit_variants
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.inputs.series import Series
from pairgp.model.planning.plan import Plan
from pairgp.model.plumbing.arrays import Flags, Indices, Vector
from pairgp.model.process.markov.estimator import HOPE, MOST_ITERATIONS
from pairgp.model.readings.spells import telling_share
from pairgp.model.scales.output import OutputScale

FEWEST_INPUTS = 5
FEWEST_FOR_PATTERNS = 24  # Fewer points cannot tell a source or a recurring peak from a season or a trend.
CLEAR_GAIN = 30.0  # Nats. A part whose removal costs this much before a refit is plainly needed.
TO_STAY = PENALTY / 2  # What a part of the calendar must gain. It was not searched for.
HINT = 0.5  # Nats. A part that was not expected is fitted if it promises so much.
MOST_SEASONS, MOST_SHIFTS = 3, 4
OFF_CALENDAR_CYCLES = 5  # With fewer, a length that the calendar does not know is more likely a wave or two.
LONG_SEASON = 12.0  # Steps. A season pays a nat for each so many, up to so many nats, shared among its cycles.


def structures_of(plan: Plan, series: Series, effort: Effort = FULL) -> tuple[Structure, ...]:
    """The best first. None, if it has too few inputs."""
    if len(np.unique(series.x)) < FEWEST_INPUTS:
        return ()
    options = plan.options.model_copy(update={"outliers": "keep"}) if trusts_all(plan, series) else plan.options
    return fit_structures(series.in_order(), scales_to_try(plan, series), options, effort)


def fit_structures(
    series: Series, scales: Sequence[OutputScale], options: ModelOptions, effort: Effort = FULL
) -> tuple[Structure, ...]:
    """`series` is in order. The parts are chosen on the first of the `scales`."""
    timeline = Timeline.of(series.x[:, 0], series.kind, options.time_zone)
    trials = Trials(series, timeline, options.outliers == "auto", effort=effort)
    return fit_variants(trials, with_plateau(trials, _Search(trials, scales, options).run(), scales), scales)


def unexplained(series: Series, rows: Indices, options: ModelOptions, effort: Effort) -> tuple[Vector, Flags]:
    """Those readings less what the others imply, with every part that could be; and which lie on recurring days."""
    timeline, scale = Timeline.of(series.x[:, 0], series.kind, options.time_zone), OutputScale.of(series.y)
    beside = np.clip(rows[:, None] + np.arange(-1, 2), 0, len(series) - 1)
    surveyed = np.union1d(surveyed_rows(len(series), effort), beside)
    trials = Trials(series, timeline, True, effort=effort.quick(), surveyed=surveyed)
    best = trials.with_outliers(_Search(trials, [scale], options).widest())
    clock, recurs = Clock(series.x[rows, 0], trials.timeline.zone), np.zeros(len(rows), bool)
    for part in best.parts:
        recurs |= isinstance(part, Recurring | Pulses) and part.columns(clock, trials.timeline).any(axis=1)
    return scale.deviation * trials.residuals(best).left_out[np.searchsorted(surveyed, rows)], recurs


class _Search:
    def __init__(self, trials: Trials, scales: Sequence[OutputScale], options: ModelOptions) -> None:
        self._start = Start(trials.effort.starts)
        self._trials, self._timeline, self._named = trials, trials.timeline, options.named_seasons
        self._scales, self._scale, self._telling = scales, scales[0], telling_share(trials.sample.y)
        days = int(self._timeline.first // DAY), int(self._timeline.last // DAY)
        by_name = days_off(options.holidays, *days) if options.holidays else {}
        self._level, self._shifts, self._sharp = Level(), list[StoredPart](), self._start.sharp
        self._recurring, self._days_off = list[Recurring](), list(by_name.values())
        self._pulses: list[Pulses] = []
        self._ending = looks_like_ends(self._timeline)
        self._weekend = weekend_of(options.holidays, days[1])
        self._holidays = [Holidays.of(by_name, self._ending, self._weekend)] if by_name else []

    def widest(self) -> Trial:
        timeline = self._timeline
        named = [season_length(one, timeline.kind, timeline.step, timeline.span) for one in self._named or ()]
        lengths, turns = calendar_lengths(timeline) if self._named is None else named, turns_of(timeline, self._weekend)
        expected = [one for one in lengths if named or self._start.expects(one)]
        best = self._try(expected, [one for one in turns if self._start.expects(one.kind)])
        lengths = [
            one for one in lengths if one in expected or self._promise(best, self._parts([*expected, one], ())) > HINT
        ]
        turns = [one for one in turns if one in best.parts or self._promise(best, [one]) > HINT]
        if tuple(self._parts(lengths, turns)) != best.parts:
            best = self._try(lengths, turns, best)
        return self._with_cycles(self._sharpened(self._with_recurring(self._with_pulses(self._labelled(best)))))

    def run(self) -> Trial:
        # What is searched for must gain far more than a loose fit leaves. On a short series that would save little.
        if is_hasty := self._start.like or self._trials.is_long:
            self._trials.slack = QUICK.slack
        # A sharp season, a shift and a noisy hour look like glitches until they are found. Glitches can hide a cycle.
        timeline, best = self._timeline, self._with_volatility(self._with_breaks(self.widest()))
        best = self._trials.with_outliers(best)
        if not self._trials.effort.explores:
            return best
        if self._trials.outliers.x and (found := self._with_cycles(self._sharpened(best))) is not best:
            best = self._trials.with_outliers(found)
        if is_hasty:
            self._trials.slack = 1.0
            best = self._try(self._lengths(best), self._turns(best), best)
        for turn in turns_of(timeline, self._weekend):
            best = self._prune(best, self._lengths(best), [one for one in self._turns(best) if one != turn], TO_STAY)
        if self._named is not None:
            return best
        for length in self._lengths(best):
            others = [one for one in self._lengths(best) if one != length]
            best = self._prune(best, others, self._turns(best), self._penalty(length, others))
        return best

    def _labelled(self, best: Trial) -> Trial:
        """A week that is dated on a Sunday may start or end there, which its holidays can show."""
        step, usual = self._timeline.step, self._holidays
        if not usual or round(step / DAY) < 7 or whole_months(step):
            return best
        self._holidays = [replace(usual[0], ending=not usual[0].ending)]
        found = self._try(self._lengths(best), self._turns(best), best, bar=best.cost - TO_STAY)
        if found.cost > best.cost - TO_STAY:
            self._holidays = usual
            return best
        self._ending = not self._ending
        return found

    def _with_pulses(self, best: Trial) -> Trial:
        timeline, residuals = self._timeline, self._trials.residuals(best)
        clock, lengths = (
            Clock(self._trials.series.x[:, 0], timeline.zone),
            [*calendar_lengths(timeline), *self._lengths(best)],
        )
        if not (pulses := likeliest_pulses(clock, timeline, lengths, residuals)):
            return best
        self._pulses = [pulses]
        return self._try(self._lengths(best), self._turns(best))

    def _with_recurring(self, best: Trial) -> Trial:
        """Each refit narrows the noise, and may show more days."""
        x, lengths, turns = self._trials.series.x[:, 0], self._lengths(best), self._turns(best)
        while may_recur(self._timeline):
            # The other calendar parts would half explain a large effect, and leave its days to be taken for outliers.
            bare = [part for part in best.parts if part not in (*turns, *self._holidays)]
            residuals = self._trials.residuals(self._trials.run(bare, best.scale, best.hyperparameters, 0))
            found = list(further_recurring(self._recurring, x, self._timeline, residuals, self._days_off, self._ending))
            if not found:
                break
            self._recurring += found
            best = self._try(lengths, turns, best)
        return best

    def _with_breaks(self, plain: Trial) -> Trial:
        best = with_disruption(self._trials, plain, self._with_shifts(plain), self._scales)
        self._scale = best.scale
        self._shifts = [part for part in best.parts if isinstance(part, Shift | Disruption)]
        return best

    def _with_cycles(self, best: Trial) -> Trial:
        while self._named is None and len(self._lengths(best)) < MOST_SEASONS and (found := self._with_cycle(best)):
            best = self._sharpened(found)
        return best

    def _sharpened(self, best: Trial) -> Trial:
        """Gives a season all its harmonics if the residuals have power at those that it lacks."""
        for season in self._seasons(self._lengths(best)):
            if season not in best.parts:
                lacking = replace(season, harmonics=season.harmonics[len(season.blunt().harmonics) :], passing=0)
                if best.estimate.gain_from(self._trials.columns_of(lacking)) > PENALTY:
                    self._sharp.add((season.length, season.label))
        wanted = self._parts(self._lengths(best), self._turns(best))
        return best if wanted == list(best.parts) else self._trials.run(wanted, self._scale, best.hyperparameters)

    def _with_shifts(self, best: Trial) -> Trial:
        x = self._trials.series.x
        while len(self._shifts) < MOST_SHIFTS and (shift := likeliest_shift(x, self._trials.residuals(best))):
            self._shifts.append(shift)
            bar = best.cost - 2 * PENALTY - log(len(x)) - 2 * PER_POINT * len(self._trials.sample)
            if (found := self._try(self._lengths(best), self._turns(best), best, bar=bar)).cost > bar:
                self._shifts.pop()
                break
            best = found
        return best

    def _with_volatility(self, best: Trial) -> Trial:
        """Noise that grows with the level is first a matter of scale."""
        if len(self._trials.series) < 2 * FEWEST_FOR_PATTERNS or not self._volatility_in(best):
            return best
        best = self._trials.on_scales(best, self._scales)[0]
        self._scale, self._level = best.scale, Level(volatility=self._volatility_in(best))
        found = self._try(self._lengths(best), self._turns(best), best) if self._level.volatility else best
        self._level = self._level if found.cost < best.cost else Level()
        return min(best, found, key=lambda trial: trial.cost)

    def _volatility_in(self, trial: Trial) -> Volatility | None:
        residuals, clock = trial.estimate.residuals, self._trials.scene
        seasons = [part for part in trial.parts if isinstance(part, Season)]
        return fit_volatility(residuals.weights**2 / residuals.diagonal, clock, self._timeline, seasons, self._telling)

    def _penalty(self, length: float, others: Sequence[float]) -> float:
        """A slow wander can pass for a cycle or two. But what follows the week most likely follows the year too."""
        if WEEK in others and length > WEEK:
            return -TO_STAY
        steps = length / self._timeline.step
        return TO_STAY + min(steps / LONG_SEASON, LONG_SEASON) * steps / self._timeline.span

    def _prune(self, best: Trial, lengths: list[float], turns: list[StoredPart], penalty: float) -> Trial:
        """Keeps what `best` has beyond these only if it gains the penalty."""
        without, penalty = self._try(lengths, turns, best, iterations=0), max(penalty, penalty / self._telling)
        if penalty < without.cost - best.cost < CLEAR_GAIN + penalty:
            without = self._try(lengths, turns, best, bar=best.cost + penalty)
        return best if without.cost - best.cost > penalty else without

    def _with_cycle(self, best: Trial) -> Trial | None:
        """A cycle of any length pays for the search among lengths."""
        timeline, x, known = self._timeline, self._trials.series.x[:, 0], self._lengths(best)
        steps = strongest_cycle(timeline.steps(x), self._trials.residuals(best).innovations)
        if steps is None or any(abs(steps * timeline.step / length - 1) < ROUNDING for length in known):
            return None
        in_days = timeline.step >= DAY or not steps * timeline.step % DAY
        if timeline.kind == "datetime" and timeline.span < (OFF_CALENDAR_CYCLES if in_days else OFTEN) * steps:
            return None
        bar = best.cost - TO_STAY - self._penalty(steps * timeline.step, ()) - log(len(x))
        bar -= 2 * PER_POINT * len(self._trials.sample)
        lengths = [*known, steps * timeline.step]
        is_unexpected = not self._start.expects(lengths[-1])
        if is_unexpected and HOPE * self._promise(best, self._parts(lengths, ())) < best.cost - bar:
            return None
        found = self._try(lengths, self._turns(best), best, bar=bar)
        return found if found.cost < bar else None

    def _promise(self, best: Trial, parts: Sequence[StoredPart]) -> float:
        """Roughly, the nats that those of the parts which `best` lacks would gain. It takes no fit."""
        columns = [self._trials.columns_of(one) for one in parts if one not in best.parts]
        return best.estimate.gain_from(np.hstack(columns)) if columns else 0.0

    def _try(
        self,
        lengths: Sequence[float],
        turns: Sequence[StoredPart],
        start: Trial | None = None,
        iterations: int = MOST_ITERATIONS,
        bar: float = inf,
    ) -> Trial:
        return self._trials.run(
            self._parts(lengths, turns), self._scale, (start or self._start).hyperparameters, iterations, bar
        )

    def _parts(self, lengths: Sequence[float], turns: Sequence[StoredPart]) -> list[StoredPart]:
        seasons = [one if (one.length, one.label) in self._sharp else one.blunt() for one in self._seasons(lengths)]
        return [
            self._level,
            *self._shifts,
            *seasons,
            *turns,
            *self._holidays,
            *self._recurring,
            *self._pulses,
        ]

    def _seasons(self, lengths: Sequence[float]) -> list[Season]:
        return seasons_of(lengths, self._timeline, self._holidays[0].every_day if self._holidays else (), self._weekend)

    def _lengths(self, trial: Trial) -> list[float]:
        return [part.length for part in trial.parts if isinstance(part, Season) and part.days_off is None]

    def _turns(self, trial: Trial) -> list[StoredPart]:
        return [part for part in trial.parts if part.kind in ("month", "year")]
