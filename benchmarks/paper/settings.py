"""The paper's data: one function draws one replication."""

import csv
from collections.abc import Callable, Mapping
from importlib.resources import files

import numpy as np
from numpy.random import Generator

from benchmarks.cases import Array, Case

Curve = Callable[[Array], Array]
TEST_POINTS = 50
HIDDEN_WEEKS = 13


def simulate(rng: Generator, curves: Mapping[str, tuple[Curve, Array]], noise: float, end: float) -> Case:
    """Each output is a curve, measured at its inputs. The last is the target, tested across [0, `end`]."""
    outputs = [
        {"name": name, "x": x.tolist(), "y": rng.normal(curve(x), noise).tolist()}
        for name, (curve, x) in curves.items()
    ]
    target, x = list(curves)[-1], np.linspace(0, end, TEST_POINTS)
    truth = curves[target][0](x)
    return Case(outputs, target, x.tolist(), rng.normal(truth, noise), truth)


def negative_transfer(rng: Generator) -> Case:
    """Section 3.3. The target is the faster wave, which the paper shows being smoothed too much."""
    x = np.linspace(0, 10, 20)
    curves = {"slow": (lambda x: 1 + np.sin(x), x), "fast": (lambda x: 4 + 0.5 * np.sin(1.5 * x), x)}
    return simulate(rng, curves, noise=0.1, end=10)


def setting_1(rng: Generator) -> Case:
    curves = {f"sine {i}": (lambda x: 1 + np.sin(x), np.linspace(0, 10, 10)) for i in range(1, 6)}
    return simulate(rng, curves, noise=0.1, end=10)


def setting_2(rng: Generator, count: int = 50, history: float = 7) -> Case:
    """`count` outputs, of which the target is seen on [0, `history`].

    The target is drawn first, so one seed gives the same target and nested sources at every `count`.
    """

    def parabola(name: str, x: Array) -> Case:
        steepness = rng.uniform(0.8, 1.2)
        return simulate(rng, {name: (lambda x: 1 + steepness * x**2, x)}, noise=1, end=10)

    target = parabola("target", np.linspace(0, history, 10))
    sources = [parabola(f"source {i}", np.linspace(0, 10, 20)).outputs[0] for i in range(1, count)]
    return Case([*sources, *target.outputs], target.target, target.x, target.y, target.truth)


def setting_3(rng: Generator) -> Case:
    """An output's name is its functional form and its number."""
    forms: dict[str, Curve] = {
        "square": lambda x: x**2,
        "wait": lambda x: x**2 / (2 * (1 - x)),
        "length": lambda x: x**2 / (1 - x),
    }
    order = ["square"] * 4 + ["wait"] * 2 + ["length"] * 2
    curves = {f"{form} {i}": (forms[form], np.linspace(0, 0.8, 7)) for i, form in enumerate(order, start=1)}
    return simulate(rng, curves, noise=0.005, end=0.8)


def form_of(name: str) -> str:
    return name.split()[0]


def bundled_rates(rng: Generator, replication: int) -> Case:
    """Setting IV on the bundled ECB rates. The currencies take turns as the target.

    The whole year's deviation sets only the unit of error: every model rescales by the values that it sees.
    """
    rows = list(csv.DictReader(files("app.demo").joinpath("rates_2017.csv").read_text(encoding="utf-8").splitlines()))
    currencies = [name for name in rows[0] if name != "date"]
    target, weeks = currencies[replication % len(currencies)], np.arange(len(rows), dtype=float)
    rates = {name: np.array([float(row[name]) for row in rows]) for name in currencies}
    rates = {name: (values - values.mean()) / values.std() for name, values in rates.items()}
    hidden = rng.permutation(len(rows)) < HIDDEN_WEEKS
    seen = {name: ~hidden | (name != target) for name in currencies}
    outputs = [
        {"name": name, "x": weeks[kept].tolist(), "y": rates[name][kept].tolist()} for name, kept in seen.items()
    ]
    return Case(outputs, target, weeks[hidden].tolist(), rates[target][hidden], rates[target][hidden])
