"""Generated series for the laws. Each shape takes a random generator, and names its target "t"."""

import numpy as np

from pairgp import Series

DAYS = np.arange(480.0)


def named(**curves):
    return [Series.of(name, DAYS[: len(y)], y) for name, y in curves.items()]


def walks(rng, x, count=3):
    return [Series.of(f"walk {number}", x, 10 * rng.normal(size=len(x)).cumsum()) for number in range(count)]


def yearly(rng):
    return named(t=5000 + (150 + rng.normal(0, 120, 13)).cumsum())


def decline(rng):
    return named(t=(100 - 1.5 * DAYS[:50]) * rng.lognormal(0, 0.01, 50))


def weekly(rng):
    """Its relatives end with it, so only a stranger could be there ahead."""
    shared = 300 * np.sin(2 * np.pi * DAYS[:200] / 7) + rng.normal(0, 60, 200)
    return named(**{name: 2000 + shared + rng.normal(0, 10, 200) for name in "tab"})


def cracks(rng):
    """They grow ever faster, and the target is too young to show that."""
    counts = {"t": 8} | {f"unit{number}": count for number, count in enumerate((20, 20, 22, 22, 24, 24))}
    return named(
        **{
            name: 10 + rng.uniform(0.9, 1.1) * np.exp(0.16 * DAYS[:count]) + rng.normal(0, 0.05, count)
            for name, count in counts.items()
        }
    )


def children(rng):
    """They stop growing, and the target has not yet."""

    def height(count):
        return rng.uniform(165, 185) - 14 * np.logaddexp(0, (15 - DAYS[:count]) / 2) + rng.normal(0, 0.3, count)

    return named(t=height(11), **{f"child{number}": height(20) for number in range(8)})


def seedlings(rng):
    """The plants level off, and the target has so far only doubled and doubled."""

    def plant():
        return rng.uniform(15, 25) / (1 + np.exp(rng.uniform(5, 7) - DAYS[:10])) * rng.lognormal(0, 0.04, 10)

    seedling = 0.1 * np.exp(0.9 * DAYS[:6]) * rng.lognormal(0, 0.04, 6)
    return named(t=seedling, **{f"plant{number}": plant() for number in range(10)})


def pumps(rng):
    """They are read every other day, some on the odd ones."""

    def pump(name, count):
        x = 2 * DAYS[:count] + rng.integers(2)
        return Series.of(name, x, 1 + rng.uniform(0.08, 0.12) * x + rng.normal(0, 0.1, count))

    return [pump("t", 20), *(pump(f"pump{number}", 50) for number in range(5))]


def engines(rng):
    """Each record ends at failure, where the reading has risen to about 3."""

    def engine(life, count=None):
        return (3 * np.exp((DAYS[:life] - life) / 15) + rng.normal(0, 0.15, life))[:count]

    return named(t=engine(70, 55), **{f"engine{number}": engine(life) for number, life in enumerate(range(50, 100, 5))})


def dosed(rng):
    """They grow the faster the larger their dose, and the target has only begun."""

    def animal(name, dose, count):
        weights = 100 + (1 + dose) * DAYS[:count] + rng.normal(0, 1, count)
        return Series.of(name, DAYS[:count], weights, variable="weight", attributes={"dose": dose})

    return [animal("t", 2.2, 5), *(animal(f"animal{number}", number / 3, 30) for number in range(10))]


def heated(rng):
    """The weather is known for some days ahead."""
    cold = np.convolve(rng.normal(size=119), np.ones(8), "valid")
    return named(t=(50 + 3 * cold + rng.normal(0, 0.5, 112))[:100], cold=cold)


def new_shop(rng):
    """It has seen one season and a half, and the old shops many."""
    x, season = DAYS[:96], rng.normal(0, 20, 12)[np.arange(96) % 12]
    old = [Series.of(name, x, 200 + season + rng.normal(0, 2, 96)) for name in "ab"]
    return [Series.of("t", x[-18:], 100 + season[-18:] + rng.normal(0, 2, 18)), *old]


def long_walk(rng):
    return named(t=500 + rng.normal(size=400).cumsum())


def declared_weather(rng):
    cold = 10 + np.convolve(rng.normal(size=509), np.ones(30), "valid")
    load = Series.of("t", DAYS[:460], 90 + 3 * cold[:460] + rng.normal(0, 1, 460))
    return [load, Series.of("cold", DAYS, cold, role="known")]


def many_days(rng):
    """Each day has 16 steps, and a shape that is much like the last one's."""
    days = [rng.normal(0, 5, 16)]
    for _ in range(134):
        days.append(0.2 * days[0] + 0.8 * days[-1] + rng.normal(0, 1, 16))
    return [Series.of("t", np.arange(135 * 16.0), 100 + np.concatenate(days))]


def list_price(rng):
    return named(t=np.where(rng.random(120) < 0.15, 7.99, 9.99))
