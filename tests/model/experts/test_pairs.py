import numpy as np
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, Matern, WhiteKernel

from pairgp import ModelOptions, Penalty, Series, fit
from pairgp.model.experts.pair.linking import PairProblem
from pairgp.model.experts.problem import OutputFit
from pairgp.model.fitting.cross_validation import STRENGTHS
from pairgp.model.fitting.folds import split_folds
from pairgp.model.fitting.outputs import fit_output
from pairgp.model.fitting.preparation import make_plan
from pairgp.model.plumbing.records import dump, load

GAP = np.linspace(4, 6.5, 12)
SMOOTHNESS = {"gaussian": None, "matern12": 0.5, "matern32": 1.5, "matern52": 2.5}


def curve(x):
    return np.sin(2 * x) + np.cos(3.1 * x)


def paper(kind="l1", strength=1.0, **options):
    return ModelOptions(preset="paper", penalty=Penalty(kind=kind, strength=strength), **options)


@pytest.fixture
def series():
    rng = np.random.default_rng(0)
    x, z = np.r_[rng.uniform(0, 3.8, 16), rng.uniform(6.7, 10, 14)], np.linspace(0, 10, 40)
    return [
        Series.of("target", x, curve(x) + rng.normal(0, 0.05, 30)),
        Series.of("mirror", z, 7 - 3 * curve(z) + rng.normal(0, 0.15, 40)),
        Series.of("stranger", z, np.sin(0.7 * z) + rng.normal(0, 0.3, 40)),
    ]


@pytest.mark.parametrize("structure", ["convolved", "tied", "separable"])
@pytest.mark.parametrize("kind", ["none", "ridge", "l1", "bridge", "scad"])
def test_a_negatively_related_source_fills_the_gap(series, kind, structure):
    model = fit(series[:2], targets=["target"], options=paper(kind, structure=structure))
    (pair,) = model.pairs("target")
    assert pair["linked"]
    assert pair["correlation"] < -0.9
    # The separable structure gives both outputs one scale, which the gap in the target's data puts slightly off.
    assert np.abs(model.predict("target", GAP).mean - curve(GAP)).mean() < (0.2 if structure == "separable" else 0.1)


@pytest.mark.parametrize("kind", ["l1", "bridge", "scad"])
def test_a_sparse_penalty_cuts_the_unrelated_pair_exactly_and_keeps_the_related(series, kind):
    mirror, stranger = fit(series, targets=["target"], options=paper(kind, 5.0)).pairs("target")
    assert mirror["linked"]
    assert (stranger["linked"], stranger["shared_scale"], stranger["correlation"]) == (False, 0, 0)


def test_a_stronger_penalty_shrinks_the_shared_scale(series):
    scales = [fit(series[:2], options=paper("ridge", s)).pairs("target")[0]["shared_scale"] for s in (0.0, 3.0, 10.0)]
    assert scales[0] > scales[1] > scales[2] > 0


@pytest.mark.parametrize("kernel", SMOOTHNESS)
def test_an_unlinked_pair_is_the_single_output_gp_and_that_is_scikit_learns(series, kernel):
    options = paper(strength=1e6, kernel=kernel)
    paired = fit(series[:2], targets=["target"], options=options)
    (pair,) = paired.pairs("target")
    ours, own = paired.predict("target", GAP), pair["parameters"]["outputs"][0]
    alone = fit(series, targets=["target"], sources=[], options=options).predict("target", GAP)
    np.testing.assert_allclose(ours.mean, alone.mean, atol=1e-3)
    np.testing.assert_allclose(ours.variance, alone.variance, rtol=1e-2)

    length = own["private_lengths"][0] * np.concatenate([one.x for one in series[:2]]).std()
    shape = RBF(length) if kernel == "gaussian" else Matern(length, nu=SMOOTHNESS[kernel])
    covariance = ConstantKernel(own["private_scale"] ** 2) * shape + WhiteKernel(own["noise"] ** 2, (1e-6, 100))
    theirs = GaussianProcessRegressor(covariance, alpha=0, normalize_y=True, optimizer=None)
    mean, deviation = theirs.fit(series[0].x, series[0].y).predict(GAP[:, None], return_std=True)
    np.testing.assert_allclose(ours.mean, mean, atol=1e-6)
    np.testing.assert_allclose(ours.variance, deviation**2, rtol=1e-5)
    slope = theirs.log_marginal_likelihood(theirs.kernel_.theta, eval_gradient=True)[1]
    assert np.abs(slope).max() < 0.05


def test_the_forecast_is_the_equally_weighted_product_of_its_experts(series):
    answer = fit(series, targets=["target"], options=paper()).predict("target", GAP, level=0.8, explain=True)
    assert [(expert.name, expert.weight) for expert in answer.experts] == [("mirror", 0.5), ("stranger", 0.5)]
    precision = sum(expert.weight / expert.variance for expert in answer.experts)
    np.testing.assert_allclose(answer.variance, 1 / precision)
    np.testing.assert_allclose(answer.mean, sum(e.weight * e.mean / e.variance for e in answer.experts) / precision)
    np.testing.assert_allclose(answer.upper - answer.mean, 1.2815515655 * np.sqrt(answer.variance))
    assert ((answer.latent_variance > 0) & (answer.latent_variance < answer.variance)).all()


def test_cross_validation_keeps_a_related_pair_and_repeats_itself(series):
    first, second = (fit(series[:2], options=paper(strength="cv")).pairs("target") for _ in range(2))
    assert first == second
    assert first[0]["linked"]
    assert first[0]["penalty_strength"] in STRENGTHS


def test_every_point_is_held_out_once_and_never_kept_in_that_fold(series):
    plan = make_plan(series, None, None, paper(strength="cv"))
    points = plan.points(series[0])
    folds = split_folds(plan, "target", points)
    assert sorted(np.concatenate([held.y for _, held in folds])) == sorted(points.y)
    assert all(len(kept) + len(held) == len(points) and not set(kept.y) & set(held.y) for kept, held in folds)


def test_a_pair_is_the_same_fit_whichever_output_is_the_target(series):
    both = fit(series[:2], options=paper())
    assert both.pairs("mirror") == fit(series[:2], targets=["mirror"], options=paper()).pairs("mirror")
    forward, backward = both.pairs("target")[0], both.pairs("mirror")[0]
    assert forward["correlation"] == pytest.approx(backward["correlation"])
    assert forward["parameters"]["outputs"] == backward["parameters"]["outputs"][::-1]


@pytest.mark.parametrize("structure", ["convolved", "separable"])
@pytest.mark.parametrize("strength", [0.0, 1e6])
def test_equal_noise_holds_linked_or_not(series, structure, strength):
    (pair,) = fit(series[:2], options=paper("l1", strength, structure=structure, equal_noise=True)).pairs("target")
    assert pair["linked"] == (strength == 0)
    assert len({output["noise"] for output in pair["parameters"]["outputs"]}) == 1


def test_the_separable_structure_has_one_kernel_and_reports_its_correlation(series):
    (pair,) = fit(series[:2], options=paper(structure="separable")).pairs("target")
    assert pair["shared_scale"] == -pair["correlation"]
    assert len({(o["private_scale"], o["private_lengths"]) for o in pair["parameters"]["outputs"]}) == 1


@pytest.mark.parametrize(("targets", "sources"), [(None, None), ("ab", "bcd"), ("a", None), ("abc", "a"), ("a", "")])
def test_the_plan_lists_each_needed_pair_once(targets, sources):
    outputs = [Series.of(name, [0, 1, 2], [0, 1, 3]) for name in "abcd"]
    plan = make_plan(outputs, targets, sources, ModelOptions())
    needed = {frozenset((t, s)) for t in targets or "abcd" for s in ("abcd" if sources is None else sources) if s != t}
    assert sorted(plan.pairs()) == sorted(tuple(sorted(pair)) for pair in needed)
    assert plan.pair_count == len(needed)


def test_records_come_back_unchanged(series):
    plan = make_plan(series, None, None, paper(strength="cv"))
    output_fit = fit_output(plan, {series[0].name: series[0]}, series[0].name, None, {})
    assert load(type(plan), dump(plan)) == plan
    assert load(OutputFit, dump(output_fit)) == output_fit


def test_a_refit_starts_afresh_where_its_parents_optimum_does_not_factorise():
    x = np.linspace(0, 10, 41)
    series = {"a": Series.of("a", x, x + np.sin(x)), "b": Series.of("b", x[:24], (x + np.sin(x))[:24])}
    plan = make_plan(list(series.values()), ["b"], None, ModelOptions(kernel="gaussian"))
    first, second = (fit_output(plan, series, name, None, {}).whole for name in series)
    points = plan.points(series["a"]).paired_with(plan.points(series["b"]))
    problem = PairProblem(plan.design, plan.penalty, points, first, second)
    afresh = problem.optimum(0.0)
    broken = afresh.parameters.changed(level=np.nan)
    assert problem.optimum(0.0, broken).objective == afresh.objective < problem.unlinked.objective
