"""A target's structure with its sources' effects: those that earn their place."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import log

import numpy as np

from pairgp.model.experts.structured.doubts import Doubts
from pairgp.model.experts.structured.feeds import Driver, Feed
from pairgp.model.experts.structured.parts.effects import Effect, further_effects, simple_effects, unknown_effect
from pairgp.model.experts.structured.screen import Lead, Screen
from pairgp.model.experts.structured.structure import Structure
from pairgp.model.experts.structured.trials import Trial, Trials
from pairgp.model.experts.structured.variants import weigh_variants
from pairgp.model.experts.weights import PRICE
from pairgp.model.scales.output import OutputScale
from pairgp.model.series import Series

MOST_SOURCES, MOST_SHAPED = 24, 6  # The weaker sources act through their values alone.
MOST_EFFECTS = 32
ROUNDS = 2
SOURCE_PRICE, EFFECT_PRICE = 2.0, 1.5  # Nats: for a source to come in, and for each further effect.
POINTS_PER_EFFECT, POINTS_PER_SHAPED = 10, 30
MOST_TWINS = 8


class DrivenSearch:
    def __init__(
        self,
        alone: Structure,
        target: Series,
        sources: Sequence[Series],
        scales: Sequence[OutputScale],
        screening_price: float,
    ) -> None:
        """`target` is in order, and `alone` is its own structure."""
        self._alone, self._scales, self._price = alone, scales, SOURCE_PRICE + screening_price
        self._feeds = {one.name: Feed(Driver.of(one), one) for one in sources}
        self._trials = Trials(target, alone.timeline, alone.robust, self._feeds)
        main = max(alone.variants, key=lambda variant: variant.weight).scale
        self._start = self._trials.run(alone.parts, main, alone.knobs, iterations=0)
        self.screen = Screen(self._trials, self._start)
        self.leads = {name: self.screen.lead_of(feed) for name, feed in self._feeds.items()}

    def fit(self, names: Sequence[str]) -> Structure | None:
        """With some of the sources. None if none of them earns a place."""
        leads = sorted((self.leads[name] for name in names), key=lambda lead: -lead.gain)[:MOST_SOURCES]
        price, trials, trial, screen = self._price + log(max(len(names), 1)), self._trials, self._start, self.screen
        trials.doubts = Doubts()  # What looked like a glitch may be a source's doing.
        effects: list[Effect] = []
        for _ in range(ROUNDS):
            if not (added := self._choose(screen, leads, effects, price)):
                break
            effects += added
            parts = [*self._alone.parts, *effects, *self._unknowns(effects)]
            trial = trials.on_scales(trials.run(parts, trial.scale, trial.knobs), self._scales)[0]
            screen = Screen(trials, trial)
        if not effects:
            return None
        trial = trials.with_doubts(trial)
        return self._finished(weigh_variants(trials, trial, self._scales), trial, effects)

    def _choose(self, screen: Screen, leads: Sequence[Lead], taken: Sequence[Effect], price: float) -> list[Effect]:
        """Every source that helps by itself, since near twins average out their noise. Then greedily, by gain."""
        offered = [one for one in screen.standardised(self._offer(leads, taken)) if one not in taken]
        if not offered:
            return []
        regression, inside = screen.regression(offered), {one.source for one in taken}
        sure = [lead.best for lead in leads[:MOST_TWINS] if lead.gain > price and not taken]
        most = min(MOST_EFFECTS, 2 + len(self._trials.series) // POINTS_PER_EFFECT)
        waiting, chosen = set(range(len(offered))), list[Effect]()

        def profit(index: int) -> float:
            one = offered[index]
            if one.source in inside:
                return regression.gain(index) - EFFECT_PRICE if not one.other or one.other in inside else -np.inf
            entry = price + (0 if one.shape == "value" and not one.lag else 3)
            return regression.gain(index) - entry if one.shape in ("value", "curve", "slow") else -np.inf

        while waiting and len(taken) + len(chosen) < most:
            best = offered.index(sure[len(chosen)]) if len(chosen) < len(sure) else max(sorted(waiting), key=profit)
            if len(chosen) >= len(sure) and profit(best) <= 0:
                break
            regression.take(best)
            waiting.remove(best)
            chosen.append(offered[best])
            inside.add(offered[best].source)
        return chosen

    def _offer(self, leads: Sequence[Lead], taken: Sequence[Effect]) -> list[Effect]:
        strongest = {lead.source: lead.lag for lead in leads[:3]}
        shaped = max(1, min(MOST_SHAPED, len(self._trials.series) // POINTS_PER_SHAPED))
        offered = []
        for rank, lead in enumerate(leads):
            feed = self._feeds[lead.source]
            offered += [
                Effect(lead.source, "value", lead.lag),
                replace(lead.best, centres=(0.0,), factors=(1.0,), seen=()),
            ]
            if rank < shaped:
                offered += simple_effects(feed, lead.lag)
                offered += further_effects(feed, lead.lag, self._alone.seasons, strongest)
        return list(dict.fromkeys(offered))

    def _unknowns(self, effects: Sequence[Effect]) -> list[Effect]:
        return [unknown_effect(self._feeds[name], self.leads[name].lag) for name in _sources(effects)]

    def _finished(self, structure: Structure, trial: Trial, effects: Sequence[Effect]) -> Structure:
        """Where a source is unknown, the target is in doubt by as much as that source usually moves it."""
        names, shares = _sources(effects), self._sizes(trial)
        variants = []
        for variant in structure.variants:
            variances = np.array(variant.variances)
            variances[-len(names) :] = np.maximum(variances[-len(names) :], [shares[name] ** 2 for name in names])
            variants.append(replace(variant, variances=tuple(variances.tolist())))
        score = structure.standing.score - len(effects)
        standing = replace(
            structure.standing,
            score=score,
            reliance={name: shares[name] / (sum(shares.values()) + 1e-300) for name in names},
            lags={name: self.leads[name].lag for name in names},
            support=float(np.clip((score - self._alone.standing.score) / PRICE, 0, 1)),
        )
        drivers = tuple(self._feeds[name].driver for name in names)
        return replace(structure, variants=tuple(variants), standing=standing, drivers=drivers)

    def _sizes(self, trial: Trial) -> Mapping[str, float]:
        """The deviation of each source's whole effect."""
        trials, first = self._trials, 0
        coefficients = trials.coefficients(trial, trials.series.x[len(trials.series) // 2])[0]
        totals: dict[str, np.ndarray] = {}
        for part in trial.parts:
            columns = trials.columns_of(part)
            own, first = columns @ coefficients[first : first + columns.shape[1]], first + columns.shape[1]
            if isinstance(part, Effect):
                totals[part.source] = totals.get(part.source, 0.0) + own
        return {name: float(total.std()) for name, total in totals.items()}


def _sources(effects: Sequence[Effect]) -> list[str]:
    return list(dict.fromkeys(effect.source for effect in effects))
