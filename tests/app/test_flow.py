"""Upload, fit and predict, in both runtimes."""

from contextlib import closing

import numpy as np
import pytest

import pairgp
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.inputs.series import Series
from pairgp.settings import Settings
from pairgp.store.database import Database
from pairgp.store.fits import delete_fit
from tests.support.service import output, problem, waves

X = [8, 6.5, 1, 8]
COLUMNS = ("mean", "variance", "latent_variance", "lower", "upper")


def test_both_runtimes_and_the_library_give_one_answer(embedded, scaled_out):
    answers = []
    for service in (embedded, scaled_out):
        fit = service.api.fit(waves(), model={"preset": "paper"})
        assert fit["progress"] == {"done": 3, "total": 3}
        answers.append((fit["model"], fit["warnings"], service.api.predict(fit, X, explain=True)))
    assert answers[0] == answers[1]

    series = [Series.of(**one) for one in waves()]
    local = pairgp.fit(series, targets=["new"], options=ModelOptions(preset="paper"))
    expected = local.predict("new", np.array(X)[:, None])
    for column in COLUMNS:
        np.testing.assert_allclose(answers[0][2][column], getattr(expected, column), rtol=1e-9)


def test_sources_carry_the_target_past_its_own_data(api):
    together, alone = (api.predict(api.fit(waves(), sources=sources), X) for sources in (None, []))
    assert together["x"] == X
    assert together["mean"] == pytest.approx(np.sin(X), abs=0.25)
    assert together["variance"][0] < alone["variance"][0]
    assert np.all(np.less(together["latent_variance"], together["variance"]))


def test_level_and_explain(api):
    fit = api.fit(waves())
    wide, narrow = api.predict(fit, X), api.predict(fit, X, level=0.5, explain=True)
    assert np.all(np.diff([wide["lower"], narrow["lower"], wide["mean"], narrow["upper"], wide["upper"]], axis=0) > 0)
    assert "experts" not in wide
    assert {expert["name"] for expert in narrow["experts"]} >= {"old0", "old1", "old2"}
    assert all(len(expert["mean"]) == len(expert["variance"]) == len(X) for expert in narrow["experts"])


def test_inputs_in_two_dimensions_with_known_noise(api):
    rng = np.random.default_rng(0)
    sparse, dense = rng.uniform(0, 3, (15, 2)), rng.uniform(0, 3, (50, 2))
    target = output("new", sparse, np.sin(sparse.sum(axis=1)), noise_sd=[0.05] * 15)
    fit = api.fit([target, output("old", dense, 2 * np.sin(dense.sum(axis=1)))])
    answer = api.predict(fit, [[1, 1], [2, 1.5]])
    assert answer["x"] == [[1, 1], [2, 1.5]]
    assert answer["mean"] == pytest.approx(np.sin([2, 3.5]), abs=0.2)


def test_a_fit_deleted_through_another_api_is_not_served_from_the_cache(embedded):
    fit = embedded.api.fit(waves())
    embedded.api.predict(fit, X)
    with (
        closing(Database(Settings(data_dir=embedded.folder, database_url=None).database)) as database,
        database.write() as connection,
    ):
        delete_fit(connection, fit["id"])
    problem(embedded.api.post(f"/v1/fits/{fit['id']}/predictions", json={"target": "new", "x": X}), 404)
