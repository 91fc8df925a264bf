"""What every forecast should keep, whatever comes true. A move is counted in widths of its own 80% interval."""

from dataclasses import replace

import numpy as np
import pytest

from tests.model.laws.shapes import walks

STEPS, FAR = 6, 60
LAWS = {}


def law(check):
    LAWS[check.__name__] = check
    return check


class Case:
    """`fit` makes a model of the target that it is given the name of."""

    def __init__(self, series, fit):
        self.series, self.fit, self.model = series, fit, fit(series, "t")
        self.target, *self.others = series
        self.far = self.model.predict("t", horizon=FAR, level=0.8)
        self.x, self.median, self.width = np.array(self.far.x), self.far.median, self.far.upper - self.far.lower + 1e-9
        self.is_smooth = not self.model.choices["seasons"] and not any(own.name == "cold" for own in series)

    def move(self, series, name="t", unit=1.0, first=0):
        """The largest change of the next steps' median, if the data were otherwise."""
        near = slice(first, STEPS)
        other = self.fit(series, name).predict(name, self.x[near]).median / unit
        return np.max(np.abs(other - self.median[near]) / self.width[near])


@law
def is_a_distribution(case):
    quantiles = case.model.predict("t", case.x, quantiles=[0.01, 0.1, 0.5, 0.9, 0.99]).quantiles
    assert np.isfinite(quantiles).all()
    assert (np.diff(quantiles, axis=0) >= 0).all()
    assert (case.far.latent_variance <= case.far.variance).all()


@law
def is_the_same_whatever_else_is_asked(case):
    for step in (0, STEPS, FAR - 1):
        assert case.model.predict("t", case.x[[step]]).median == pytest.approx(case.median[[step]])


@law
def keeps_its_sign(case):
    is_said = "below_zero" in [warning.code for warning in case.far.warnings]
    assert case.target.y.min() < 0 or case.median.min() >= 0 or is_said


@law
def has_no_saw(case):
    between = case.model.predict("t", case.x[:-1] + np.diff(case.x) / 2).median
    away = np.abs(between - (case.median[:-1] + case.median[1:]) / 2)
    assert not case.is_smooth or (away <= case.width[1:] / 4 + np.abs(np.diff(case.median)) / 2).all()


@law
def has_no_cliff(case):
    moves = np.abs(np.diff(case.median))
    is_cliff = (moves[1:-1] > case.width[2:-1] / 2) & (moves[1:-1] > 3 * np.maximum(moves[:-2], moves[2:]))
    assert not case.is_smooth or not is_cliff.any()


@law
def is_the_same_in_any_unit(case):
    assert case.move([replace(own, y=own.y / 0.37) for own in case.series], unit=1 / 0.37) < 0.1


@law
def is_the_same_by_any_names_and_order(case):
    renamed = [replace(own, name=f"s{place}") for place, own in enumerate(reversed(case.series))]
    assert case.move(renamed, renamed[-1].name) < 0.1


@law
def is_the_same_from_any_origin(case):
    model = case.fit([replace(own, x=own.x + 1000) for own in case.series], "t")
    assert (np.abs(model.predict("t", case.x + 1000).median - case.median) < case.width / 10)[:STEPS].all()


@law
def is_not_changed_by_what_it_expected(case):
    x, y = np.append(case.target.x, case.x[0]), np.append(case.target.y, case.median[0])
    assert case.move([replace(case.target, x=x[:, None], y=y), *case.others], first=1) < 0.25


@law
def is_not_moved_by_strangers(case):
    """Their seed is no shape's, or the first would be a copy of a target that is a walk itself."""
    strangers = walks(np.random.default_rng(7), np.append(case.target.x, case.x[:STEPS]))
    assert case.move([*case.series, *strangers]) < 0.25


@law
def has_paths_and_totals_that_agree_with_it(case):
    x = case.x[:: FAR // STEPS]
    answer = case.model.predict("t", x, samples=4000, measurements=True)
    assert (np.abs(answer.samples.mean(axis=0) - answer.mean) <= 0.1 * np.sqrt(answer.variance) + 1e-9).all()
    assert case.model.total("t", x).mean == pytest.approx(answer.mean.sum())


@law
def crosses_where_it_is_drawn(case):
    """If its median rises or falls steadily, by much more than its width."""
    moves, middle = np.diff(case.median[: 2 * STEPS]), STEPS
    if abs(moves.sum()) > 2 * case.width[middle] and ((moves > 0).all() or (moves < 0).all()):
        for horizon in (2 * STEPS, FAR):
            [row] = case.model.crossings(case.median[middle], horizon, direction="up" if moves[0] > 0 else "down")
            assert row.median == pytest.approx(case.x[middle], abs=case.x[1] - case.x[0])


@law
def has_an_account_that_adds_up(case):
    answer = case.model.predict("t", case.x, explain=True)
    np.testing.assert_allclose(sum(expert.weights for expert in answer.experts), 1)
    assert all(sum(expert.sources.values()) <= expert.weight + 1e-9 for expert in answer.experts)
