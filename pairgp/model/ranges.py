"""Which parameters each model frees, where they may go, and their priors."""

from collections.abc import Sequence
from math import inf, pi

from pairgp.model.compiled import terms as at
from pairgp.model.compiled.coordinates import ATANH, IDENTITY
from pairgp.model.plan import Plan
from pairgp.model.search import Free, Range

SCALE = Range(1e-4, 1e2)
LENGTH = Range(1e-5, 1e2)
NOISE = Range(1e-3, 1e1)
ANGLE = Range(-pi, pi, link=IDENTITY)
CORRELATION = Range(-0.999999, 0.999999, 0.0, link=ATANH)
SEASON_LENGTH = Range(0.05, 1e2, 1.0, 1.0)
FIRST: list[tuple[int, ...]] = [(0,)]
APART: list[tuple[int, ...]] = [(0,), (1,)]
TOGETHER: list[tuple[int, ...]] = [(0, 1)]
TYPICAL_NOISE, TYPICAL_LENGTH = 0.1, 1.5

# (median, log deviation) of weak log-normal priors, on standardised data.
ALONE, PRIVATE, SHARED = (1.0, 2.0), (0.3, 2.0), (1.0, 1.5)
TREND = (0.03, 2.0)  # Small, so that a trend has to be earned: a false one spoils a long forecast.


class Ranges:
    def __init__(self, plan: Plan) -> None:
        self._plan, self._recipe = plan, plan.recipe
        self._noise = self._with_prior(NOISE, TYPICAL_NOISE, 2.0)
        self._length = self._with_prior(LENGTH, TYPICAL_LENGTH, 1.5)

    def single(self) -> list[Free]:
        free = [((at.PRIVATE,), self._with_prior(SCALE, *ALONE)), ((at.NOISE,), self._noise)]
        return [*free, *self._lengths((2,)), *self._trend(FIRST), *self._season(FIRST)]

    def pooled(
        self, private: tuple[float, float], noise: float, amplitudes: Sequence[tuple[float, float]]
    ) -> list[Free]:
        """Each scale's prior is a median and a log deviation. `noise` is a median."""
        first = at.LENGTHS + 4 * self._plan.dimensions
        return [
            ((at.PRIVATE,), SCALE._replace(median=private[0], spread=private[1])),
            ((at.NOISE,), self._noise._replace(median=noise)),
            *self._lengths((2,)),
            *self._season(FIRST),
            *(((first + i,), SCALE._replace(median=median, spread=sd)) for i, (median, sd) in enumerate(amplitudes)),
        ]

    def pair(self, *, linked: bool) -> list[Free]:
        """With `linked` false, the same model at zero correlation."""
        options = self._plan.options
        separable = options.structure == "separable"
        free = _each(at.NOISE, TOGETHER if options.equal_noise else APART, self._noise)
        for outputs in TOGETHER if separable else APART:
            free += _each(
                at.PRIVATE, [outputs], self._with_prior(SCALE, *(PRIVATE if linked and not separable else ALONE))
            )
            free += self._lengths(tuple(2 + i for i in outputs))
        free += self._trend(APART) + self._season(APART)
        if not linked:
            return free
        correlated = [
            (at.NOISE, self._recipe.shared_noise, 1.0),
            (at.TREND, self._recipe.trend, 3.0),
            (at.SEASON, options.period, 1.5),
        ]
        free += [
            ((place + at.CORRELATION,), CORRELATION._replace(spread=spread)) for place, on, spread in correlated if on
        ]
        if separable:
            return [*free, ((at.PRIVATE + at.CORRELATION,), CORRELATION)]
        for outputs in TOGETHER if options.structure == "tied" else APART:
            free += self._lengths(outputs)
        return [*free, ((at.SHARED_SCALE,), self._with_prior(SCALE, *SHARED)), ((at.ANGLE,), ANGLE)]

    def _lengths(self, runs: tuple[int, ...]) -> list[Free]:
        size = self._plan.dimensions
        return [(tuple(at.LENGTHS + run * size + d for run in runs), self._length) for d in range(size)]

    def _season(self, groups: list[tuple[int, ...]]) -> list[Free]:
        if not self._plan.options.period:
            return []
        # A season keeps its shape for many cycles, unless the data shows otherwise.
        decay = Range(1e-4, 1e4, max(10.0, 20 * pi / self._plan.family.frequency), 2.0)
        shape = [((at.SEASON_LENGTH,), SEASON_LENGTH), ((at.SEASON_DECAY,), decay)]
        return [*_each(at.SEASON, groups, SCALE._replace(median=0.5, spread=1.5)), *shape]

    def _trend(self, groups: list[tuple[int, ...]]) -> list[Free]:
        return _each(at.TREND, groups, self._with_prior(SCALE, *TREND)) if self._recipe.trend else []

    def _with_prior(self, span: Range, median: float, spread: float) -> Range:
        return span._replace(median=median, spread=spread if self._recipe.priors else inf)


def _each(place: int, groups: list[tuple[int, ...]], span: Range) -> list[Free]:
    return [(tuple(place + i for i in outputs), span) for outputs in groups]
