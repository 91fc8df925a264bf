"""Every expert, and both presets, under every law. A new expert needs a shape that suits it."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import pairgp
from pairgp import Model, ModelOptions
from pairgp.model.experts.registry import EXPERTS
from pairgp.model.fitting.preparation import make_plan
from pairgp.model.inputs.options import RECIPES
from pairgp.model.stages.in_process import fit_plan
from tests.model.laws import shapes
from tests.model.laws.laws import LAWS, Case

NAMES = {vars(expert)["name"] for expert in EXPERTS}
SUITS = {
    "alone": shapes.decline,
    "pairs": shapes.pumps,
    "regression": shapes.pumps,
    "fleet": shapes.cracks,
    "structure": shapes.yearly,
    "alike": shapes.dosed,
    "borrowed": shapes.new_shop,
    "drivers": shapes.heated,
    "pooled": shapes.long_walk,
    "pooled drivers": shapes.declared_weather,
    "direct": shapes.many_days,
    "repeats": shapes.list_price,
}
FOR_PRESETS = [
    shapes.weekly,
    shapes.decline,
    shapes.cracks,
    shapes.children,
    shapes.seedlings,
    shapes.pumps,
    shapes.engines,
]
# docs/paper.md says why the paper's own equations break these.
BROKEN_BY_THE_PAPER = {
    "is_the_same_by_any_names_and_order",
    "is_not_changed_by_what_it_expected",
    "is_not_moved_by_strangers",
}


@cache
def case_of_expert(name):
    """Beside it is only `alone`, which is every target's last resort."""
    recipe = replace(RECIPES["auto"], without=tuple(NAMES - {name, "alone"}))

    def fit(series, target):
        return Model(fit_plan(make_plan(series, [target], None, ModelOptions(), recipe), series), series)

    return Case(SUITS[name](np.random.default_rng(0)), fit)


@cache
def case_of_preset(preset, shape):
    def fit(series, target):
        return pairgp.fit(series, targets=[target], options={"preset": preset}, cores=1)

    return Case(shape(np.random.default_rng(1)), fit)


def test_every_expert_has_a_shape_on_which_it_answers():
    """The pretrained one meets the laws in tests/pretrained."""
    assert set(SUITS) == NAMES - {"pretrained"}
    for name in SUITS:
        assert {row.expert: row.weight for row in case_of_expert(name).model.validation()}[name] > 0.25, name


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("name", SUITS)
def test_an_expert_keeps(name, law):
    LAWS[law](case_of_expert(name))


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("shape", FOR_PRESETS)
def test_auto_keeps(shape, law):
    LAWS[law](case_of_preset("auto", shape))


@pytest.mark.parametrize("law", [law for law in LAWS if law not in BROKEN_BY_THE_PAPER])
@pytest.mark.parametrize("shape", FOR_PRESETS[1:])  # Its cross-validation takes seconds on the long one.
def test_the_paper_keeps(shape, law):
    LAWS[law](case_of_preset("paper", shape))
