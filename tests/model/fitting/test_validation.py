"""Windows, weights and calibration: what is hidden stays hidden, and what it shows is followed."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from pairgp import ModelOptions, Series, fit
from pairgp.library.model import Model
from pairgp.model.distributions.distribution import Distribution
from pairgp.model.experts.alone import Alone
from pairgp.model.experts.expert import Expert, Need, Posterior
from pairgp.model.experts.pair.product import Product
from pairgp.model.experts.problem import OutputFit
from pairgp.model.experts.registry import EXPERTS
from pairgp.model.fitting import candidates, groups, targets
from pairgp.model.fitting.calibration import ScoreSums, calibrate, recalibrated_scores, totals_of
from pairgp.model.fitting.exponential_weights import Trial, fit_offsets, log_weights
from pairgp.model.fitting.preparation import make_plan
from pairgp.model.stages.in_process import fit_plan
from tests.support.curves import wander

X = np.arange(240)


def in_this_process(series, names=("t",), **options):
    plan = make_plan(series, list(names), None, ModelOptions(**options))
    return Model(fit_plan(plan, series), series)


def weights(model, target="t"):
    return {row.expert: row.weight for row in model.validation([target])}


@pytest.mark.parametrize("shape", ["ahead", "gap", "young"])
def test_no_reading_is_scored_by_a_fit_that_saw_it(monkeypatch, shape):
    rng = np.random.default_rng(0)
    level, own = wander(rng, size=240), {"ahead": X[:220], "gap": np.delete(X, slice(90, 110)), "young": X[:15]}[shape]
    series = [Series.of(name, x, level[x] + rng.normal(0, 0.2, len(x))) for name, x in [("t", own), ("a", X), ("b", X)]]
    calls, hold_out = [], targets.hold_out
    monkeypatch.setattr(targets, "hold_out", lambda *arguments: calls.append(arguments) or hold_out(*arguments))
    in_this_process(series)
    assert {fold.windows[0].hidden.name for _, fold, _ in calls} == ({"t", "a", "b"} if shape == "young" else {"t"})
    for problem, fold, learned in calls:
        name = fold.windows[0].hidden.name
        for window in fold.windows:
            assert not np.isin(window.hidden.x, [*window.seen[name].x, *fold.training[name].x]).any()
        # The forecasts are the same, whatever the problem knows of the readings that the fold left out.
        whole = problem.series[name]
        spoilt = replace(whole, y=np.where(np.isin(whole.x, fold.training[name].x)[:, 0], whole.y, 50 - whole.y))
        [first], [second] = (
            hold_out(replace(problem, series={**problem.series, name: one}), fold, learned) for one in (whole, spoilt)
        )
        np.testing.assert_allclose(
            first.quantiles[:, 8] * whole.y.std() + whole.y.mean(),
            second.quantiles[:, 8] * spoilt.y.std() + spoilt.y.mean(),
            atol=1e-6,
        )


def test_what_a_group_learns_for_validation_has_not_seen_the_ends():
    rng = np.random.default_rng(0)
    series = {name: Series.of(name, X, wander(rng, size=240)) for name in "abc"}
    plan = make_plan(list(series.values()), None, [], ModelOptions(horizon=5))
    outputs = fit_plan(plan, series.values()).read(OutputFit, series)
    spoilt = {name: replace(one, y=np.where(X < 220, one.y, -one.y)) for name, one in series.items()}
    first, second = (groups.fit_group(plan, one, outputs, 0) for one in (series, spoilt))
    assert first.held_out == second.held_out != ()
    assert first.learned != second.learned


class Band(Posterior):
    def forecast(self, x):
        return Distribution(lambda scores: rule(x[:, 0]) + 0.2 * (2 * ndtr(scores) - 1), len(x))


def rule(x):
    return np.sin(x**2)


@dataclass(frozen=True, kw_only=True)
class KnowsTheRule(Expert):
    """Uniform, and with no likelihood: only its held-out loss can speak for it."""

    name: Literal["rule"] = "rule"

    @classmethod
    def fit(cls, problem):
        return [cls()]

    def condition(self, problem):
        return Band()


@pytest.mark.parametrize("right", [True, False])
def test_a_new_expert_gets_the_weight_that_it_earns(monkeypatch, right):
    monkeypatch.setattr(candidates, "EXPERTS", (*EXPERTS, KnowsTheRule))
    rng = np.random.default_rng(0)
    y = rule(X) + rng.uniform(-0.2, 0.2, 240) if right else 5 + wander(rng, size=240)
    model = in_this_process([Series.of("t", X, y)])
    answer = model.predict("t", horizon=10, samples=5, explain=True, components=True)
    assert weights(model)["rule"] == pytest.approx(float(right), abs=0.1)
    assert "(rule)" in [one.name for one in answer.experts]
    if right:
        np.testing.assert_allclose(answer.mean, rule(np.arange(240, 250)), atol=0.1)
        [loss] = [row.loss for row in model.validation() if row.expert == "rule"]
        assert loss == pytest.approx(0.4 / 6, rel=0.3)  # The CRPS of a uniform forecast is a sixth of its width.


def test_weights_follow_their_equation():
    """Worked by hand for two experts, where the ridge regression has a closed form."""
    own, pairs = Alone(evidence=-50.0), Product(evidence=-44.0, needs=(Need("s", 1.0),))
    offsets = fit_offsets([([own, pairs], [Trial(False, ("alone", "pairs"), (1.0, 2.0), 30.0, 1, False)])], False)
    prior = 3 * np.arcsinh(6 / 2 / 3) + 1
    wanted = 3 * np.arcsinh(-6 * np.log(2) / 3) - prior / 4
    assert np.diff(log_weights([own, pairs], 40, False, offsets)) == pytest.approx(prior + wanted * 30 / (30 + 10))
    assert np.diff(log_weights([own, pairs], 40, False, {})) == pytest.approx(prior)


def test_like_series_share_what_their_windows_show():
    def lead(targets):
        offsets = fit_offsets(targets, ahead=True)
        return offsets["a"] - offsets["b"]

    short = ([Alone(evidence=0.0)], [Trial(True, ("a", "b"), (1.0, 1.2), 3.0, 1, False)])
    assert 0 < lead([short]) < lead([short] * 30) / 3
    assert fit_offsets([short], ahead=False) == {}


@pytest.mark.parametrize("size", [0.6, 1.0, 1.5])
def test_calibration_follows_the_held_out_scores(size):
    scores = np.random.default_rng(0).normal(0, size, 50_000)
    residuals = totals_of([ScoreSums.of(True, scores, np.full(len(scores), 0.5), len(scores))], ahead=True)
    factors = calibrate(residuals, residuals, 1000).factors(np.array([0.5]))
    for level in (0.5, 0.95):
        edge = recalibrated_scores(np.array([[ndtri((1 + level) / 2)]]), factors)[0, 0]
        assert np.mean(np.abs(scores) < edge) == pytest.approx(level, abs=0.06 * (1.2 - level) / 0.7)


def test_the_horizon_aims_the_windows():
    series = [Series.of("t", np.arange(420), np.random.default_rng(0).normal(size=420).cumsum().cumsum())]
    near, far = (
        {row.expert: row for row in fit(series, options=ModelOptions(horizon=steps)).validation()}["structure"]
        for steps in (1, 60)
    )
    assert (near.windows, far.windows) == (4, 2)
    assert far.loss > 2 * near.loss


def test_a_short_series_with_only_itself_to_go_by_is_weighed_by_its_evidence():
    rows = fit([Series.of("t", X, X % 12 + wander(np.random.default_rng(0), size=240))]).validation()
    assert {(row.loss, row.windows) for row in rows} == {(None, 0)}
    assert sum(row.weight for row in rows) == pytest.approx(1)


def test_weights_sum_to_one_and_follow_the_losses():
    rng = np.random.default_rng(0)
    level, own = wander(rng, size=240), np.delete(X, slice(90, 140))
    series = [Series.of(name, x, level[x] + rng.normal(0, 0.1, len(x))) for name, x in [("t", own), ("s", X)]]
    rows = {row.expert: row for row in fit(series, targets=["t"]).validation()}
    assert sum(row.weight for row in rows.values()) == pytest.approx(1)
    assert rows["structure"].weight == rows["alone"].weight == 0
    assert rows["structure"].loss > 3 * rows["drivers"].loss
