"""Series with like attributes are alike, on tables whose true curves are known."""

import numpy as np
import pytest

import pairgp
from pairgp import InvalidInput, Series
from pairgp.model.likeness.kriging import KrigedCurve, NeighbourCurve
from tests.model.adjustment.test_drivers import WEEKS, codes
from tests.support.units import STATIONS, dust_at, stations

AGES, GAIN = np.arange(12.0), {"oats": 5, "corn": 12, "soy": 20}


@pytest.fixture(scope="module")
def network():
    return pairgp.fit(stations(), **STATIONS)


def test_a_place_with_no_station_follows_those_near_it(network, tmp_path):
    network.save(tmp_path / "model")
    days, place = np.arange(20), {"east": 40, "north": 60}
    for answer in (network.predict("new", days), pairgp.load(tmp_path / "model").predict(attributes=place, x=days)):
        assert np.abs(answer.mean - dust_at(40, 60, days)).mean() < 0.7
        assert np.mean((answer.lower < dust_at(40, 60, days)) & (dust_at(40, 60, days) < answer.upper)) > 0.85
        assert (answer.upper - answer.lower).mean() < 6


def test_a_far_place_is_uncertain_and_says_so(network):
    near, far = (network.predict(attributes={"east": east, "north": 60}, x=[5]) for east in (40, 400))
    assert far.variance[0] > 20 * near.variance[0]
    assert "attribute_out_of_range" in codes(far) - codes(near)


def test_a_new_place_answers_like_any_target(network):
    answer = network.predict(attributes={"east": 9, "north": 9}, horizon=3, samples=4, explain=True, components=True)
    assert (answer.x, answer.samples.shape, answer.experts[0].name) == ([20, 21, 22], (4, 3), "(alike)")
    assert sum(part.values for part in answer.components) == pytest.approx(answer.mean)
    assert network.predict(attributes={"east": 9, "north": 9}, x=[21]).mean == pytest.approx(answer.mean[1:2])


@pytest.mark.parametrize(
    ("question", "complaint"),
    [
        ({"attributes": {"height": 3}}, "No series has 'height'"),
        ({"attributes": {"east": "far"}}, "Give a number"),
        ({"attributes": {"east": np.inf}}, "finite number"),
        ({"attributes": {}, "variable": "rain"}, "Give one of 'dust'"),
        ({"attributes": {}, "target": "new"}, "either `target`"),
        ({}, "either `target`"),
    ],
)
def test_a_bad_question_names_its_remedy(network, question, complaint):
    with pytest.raises(InvalidInput, match=complaint):
        network.predict(x=[1], **question)


def animals(readings, attributes_of):
    rng, series = np.random.default_rng(0), []
    for number, diet in enumerate([*GAIN] * 6):
        y = 200 + rng.normal(0, 8) + (GAIN[diet] + rng.normal(0, 0.5)) * AGES + rng.normal(0, 1, 12)
        series.append(Series.of(f"{diet} {number}", AGES, y, variable="weight", attributes=attributes_of(diet, rng)))
    young = (AGES[:readings], 215 + 20 * AGES[:readings])
    return [*series, Series.of("young", *young, variable="weight", attributes=attributes_of("soy", rng))]


@pytest.mark.parametrize(("readings", "error"), [(0, 20), (1, 10), (3, 8)])
@pytest.mark.parametrize("as_dose", [False, True])
def test_a_young_animal_grows_as_those_on_its_diet_did(readings, error, as_dose):
    series = animals(readings, lambda diet, rng: {"diet": GAIN[diet] if as_dose else diet, "cage": rng.random()})
    answer = pairgp.fit(series, targets="young").predict("young", [11])
    assert answer.mean[0] == pytest.approx(435, abs=error)
    assert answer.lower[0] < 435 < answer.upper[0] < answer.lower[0] + 90


@pytest.mark.parametrize("readings", [0, 4])
def test_idle_attributes_change_little(readings):
    plain, idle = (
        pairgp.fit(animals(readings, attributes_of), targets="young").predict("young", [11])
        for attributes_of in (lambda *_: None, lambda _, rng: {"cage": rng.random(), "keeper": str(rng.integers(3))})
    )
    assert abs(idle.mean[0] - plain.mean[0]) < np.sqrt(plain.variance[0])
    assert idle.lower[0] < 435 < idle.upper[0]


def test_a_store_that_has_not_opened_has_the_size_and_the_coming_season_of_its_like():
    rng, season = np.random.default_rng(0), 1 + 0.3 * np.sin(np.arange(156) * 2 * np.pi / 52.18)
    sales = {
        area: 2 * area * season[:130] * rng.lognormal(rng.normal(0, 0.03), 0.04, 130) for area in range(100, 900, 100)
    }
    series = [
        Series.of(str(area), WEEKS[:130], y, variable="units", attributes={"area": area}) for area, y in sales.items()
    ]
    answer = pairgp.fit(series).predict(attributes={"area": 650}, horizon=26)
    assert answer.mean == pytest.approx(1300 * season[130:], rel=0.1)


def test_attributes_that_cannot_be_used_or_that_change_are_named():
    model = pairgp.fit([Series.of("a", AGES, np.sin(AGES), attributes={"dose": 1})])
    assert "unused_attributes" in codes(model)
    with pytest.raises(InvalidInput, match="no 3 series"):
        model.predict(attributes={"dose": 2}, x=[1])
    table = stations(3)
    table.loc[2, "east"] = 1.5
    with pytest.raises(InvalidInput, match=r"'east' is both .* for 's0'"):
        pairgp.fit(table, **STATIONS)


def test_what_neighbours_imply_is_the_textbooks_ordinary_kriging():
    rng = np.random.default_rng(0)
    places, values = rng.random(6), rng.normal(size=(5, 4))
    covariance = np.exp(-np.abs(places[:, None] - places)) + 0.1 * np.eye(6)
    bordered = np.block([[covariance[:5, :5], np.ones((5, 1))], [np.ones(5), 0]])
    weights = np.linalg.solve(bordered, np.append(covariance[5, :5], 1))[:5]
    implied = KrigedCurve.of(AGES[:4], [NeighbourCurve(AGES[:4], y) for y in values], covariance + 100)
    assert implied.mean == pytest.approx(weights @ values, abs=1e-3)
