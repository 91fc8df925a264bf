"""Which parameters each model frees, and where they may go."""

from math import pi

from pairgp.model.compiled import terms as at
from pairgp.model.compiled.coordinates import ATANH, IDENTITY
from pairgp.model.options import ModelOptions
from pairgp.model.search import Free, Range

SCALE = Range(1e-4, 1e2)
LENGTH = Range(1e-5, 1e2)
NOISE = Range(1e-3, 1e1)
ANGLE = Range(-pi, pi, link=IDENTITY)
CORRELATION = Range(-0.999999, 0.999999, 0.0, link=ATANH)


def _lengths(runs: tuple[int, ...], dimensions: int) -> list[Free]:
    return [(tuple(at.LENGTHS + run * dimensions + d for run in runs), LENGTH) for d in range(dimensions)]


def single_ranges(dimensions: int) -> list[Free]:
    return [((at.PRIVATE,), SCALE), ((at.NOISE,), NOISE), *_lengths((2,), dimensions)]


def pair_ranges(options: ModelOptions, dimensions: int, *, linked: bool) -> list[Free]:
    """With `linked` false, the same model at zero correlation."""
    together, apart = [(0, 1)], [(0,), (1,)]
    free: list[Free] = []
    for outputs in together if options.equal_noise else apart:
        free.append((tuple(at.NOISE + i for i in outputs), NOISE))
    for outputs in together if options.structure == "separable" else apart:
        free.append((tuple(at.PRIVATE + i for i in outputs), SCALE))
        free += _lengths(tuple(2 + i for i in outputs), dimensions)
    if not linked:
        return free
    if options.structure == "separable":
        return [*free, ((at.PRIVATE + at.CORRELATION,), CORRELATION)]
    for outputs in together if options.structure == "tied" else apart:
        free += _lengths(outputs, dimensions)
    return [*free, ((at.SHARED_SCALE,), SCALE), ((at.ANGLE,), ANGLE)]
