"""The panel of one structure: its variants, each on its own scale."""

from collections.abc import Iterator, Mapping

import numpy as np

from pairgp.model.experts.structured.drivers import DriverSeries
from pairgp.model.experts.structured.posterior import StructuredPosterior
from pairgp.model.inputs.series import Series
from pairgp.model.legacy.blend import Blend, Opinion, Voice
from pairgp.model.legacy.moments import expected
from pairgp.model.legacy.records import Variants
from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.model.process.posterior import Gaussian, as_correlation

LATENT_WIDENING = 1.2  # The factor on the curve's variance.
MODEL_TAILS = 0.04  # Far from the data the error is mostly the model's own, and that has heavier tails than noise.


class StructuredPanel:
    def __init__(self, structure: Variants, series: Series, sources: Mapping[str, Series]) -> None:
        """Condition each variant on the target's `series`, which is in order."""
        self._tails = structure.tails
        self._count = len(series)
        drivers = {driver.name: DriverSeries(driver, sources[driver.name]) for driver in structure.drivers}
        self._widening = structure.widening**2
        self._experts = [
            (variant, StructuredPosterior(structure.of(variant), series, drivers)) for variant in structure.variants
        ]
        self.nbytes = sum(expert.nbytes for _, expert in self._experts)
        self.nbytes += sum(8 * driver.x.nbytes for driver in drivers.values())

    def blend(self, x: Matrix) -> Blend:
        voices = []
        for variant, expert in self._experts:
            answer = expert.predict(x)
            widening = self._widening
            answer = Gaussian(answer.mean, widening * LATENT_WIDENING * answer.variance, widening * answer.noise)
            latent = answer.variance / (answer.variance + answer.noise)
            tails = self._tails * (1 - latent / 2) + MODEL_TAILS * latent
            voices.append(Voice(variant.scale.map, answer, variant.weight, tails))
        return Blend(voices, len(x))

    def left_out_blend(self) -> Blend:
        voices = [
            Voice(variant.scale.map, expert.left_out(), variant.weight, self._tails)
            for variant, expert in self._experts
        ]
        return Blend(voices, self._count)

    def correlation(self, x: Matrix) -> Matrix:
        parts = (
            variant.weight * as_correlation(self._widening * LATENT_WIDENING * expert.covariance(x))
            for variant, expert in self._experts
        )
        return sum(parts, np.zeros((len(x), len(x))))

    def opinions(self, x: Matrix) -> Iterator[Opinion]:
        blend = self.blend(x)
        yield "(structure)", 1.0, blend.mean(), blend.variance()

    def components(self, x: Matrix) -> dict[str, Vector]:
        """Return parts that add up to the mean. On a curved scale, each is what it adds to those before it."""
        components: dict[str, Vector] = {}
        for voice, (_, expert) in zip(self.blend(x).voices, self._experts, strict=True):
            standard, before = np.zeros((2, len(x)))
            for name, values in expert.parts(x).items():
                standard = standard + values
                after = expected(voice.scale, standard, voice.total * voice.stretch)
                components[name], before = components.get(name, 0.0) + voice.weight * (after - before), after
        return components
