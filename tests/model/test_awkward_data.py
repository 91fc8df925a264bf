import numpy as np
import pytest

from pairgp import InvalidInput, ModelOptions, Series, fit
from pairgp.model.inputs.options import PRESETS

X = np.arange(24.0)
Y = np.sin(X / 3) + np.random.default_rng(0).normal(0, 0.05, (2, 24))
QUERY = np.array([2.5, 15.0, 20.25])


@pytest.fixture(params=PRESETS)
def options(request):
    return ModelOptions(preset=request.param)


def forecast(options, target=(X[:14], Y[0, :14]), source=(X, Y[1]), query=QUERY):
    series = [Series.of("target", *target), Series.of("source", *source)]
    return fit(series, targets=["target"], options=options).predict("target", query)


def codes(result):
    return {notice.code for notice in result.warnings}


@pytest.mark.parametrize("kernel", ["gaussian", "matern12", "matern32", "matern52"])
@pytest.mark.parametrize("x", [[1, 1, 2, 3], [1, 1 + 1e-8, 2, 3], [2, 2, 2, 2]])
def test_repeated_and_nearly_repeated_inputs_fit(options, kernel, x):
    answer = forecast(options.model_copy(update={"kernel": kernel}), (x, [0, 1, 2, 3]), query=[1, 2.5])
    assert np.isfinite([answer.mean, answer.upper]).all()
    assert (answer.latent_variance > 0).all()


def test_a_noise_free_line_is_followed(options):
    x = np.linspace(0, 22, 200)
    answer = forecast(options, (x, 3 * x + 1))
    np.testing.assert_allclose(answer.mean, 3 * QUERY + 1, atol=0.02)
    assert (answer.latent_variance > 0).all()


@pytest.mark.parametrize("value", [0.0, 0.1, -7e12])
def test_a_constant_predicts_itself_and_is_no_source(options, value):
    model = fit([Series.of("flat", X, np.full(24, value)), Series.of("other", X, Y[0])], options=options)
    answer = model.predict("flat", QUERY)
    np.testing.assert_allclose(answer.mean, value, rtol=1e-12)
    assert "constant_target" in codes(answer)
    assert "constant_source" in codes(model)
    assert model.pairs("other") == []


@pytest.mark.parametrize("count", [0, 1, 2])
def test_a_target_with_hardly_a_point_gets_a_wide_interval_and_a_warning(options, count):
    answer = forecast(options, (X[:count], Y[0, :count]))
    assert "few_points" in codes(answer)
    assert (answer.upper - answer.lower)[1:].min() > 1


def test_a_large_offset_of_the_inputs_changes_nothing(options):
    far = forecast(options, (1e13 + 100 * X[:14], Y[0, :14]), (1e13 + 100 * X, Y[1]), 1e13 + 100 * QUERY)
    np.testing.assert_allclose(far.mean, forecast(options).mean, rtol=1e-8)


@pytest.mark.parametrize("factor", [1e6, 1e-30, 1e90])
def test_predictions_scale_with_the_outputs(options, factor):
    scaled, plain = forecast(options, (X[:14], factor * Y[0, :14]), (X, factor * Y[1])), forecast(options)
    np.testing.assert_allclose(scaled.mean, factor * plain.mean, rtol=1e-8)
    np.testing.assert_allclose(scaled.variance, factor**2 * plain.variance, rtol=1e-8)


def test_the_units_of_a_source_do_not_matter_to_the_papers_model():
    options = ModelOptions(preset="paper")
    np.testing.assert_allclose(forecast(options, source=(X, 1e4 * Y[1] - 9)).mean, forecast(options).mean, rtol=1e-8)


def test_missing_values_and_the_order_of_points_change_nothing(options):
    messy = forecast(options, ([30, *X[13::-1]], [None, *Y[0, 13::-1]]))
    np.testing.assert_allclose(messy.mean, forecast(options).mean, rtol=1e-9)


def test_a_point_gets_the_same_answer_alone_and_among_many(options):
    many = forecast(options, query=np.r_[np.linspace(0, 23, 1200), QUERY])
    alone = forecast(options, query=QUERY[-1:])
    assert (many.mean[-1], many.variance[-1]) == pytest.approx((alone.mean[0], alone.variance[0]), rel=1e-8)


def test_only_inputs_beyond_all_data_warn_of_extrapolation(options):
    far = forecast(options, query=[500, -1e100])
    assert np.isfinite([far.mean, far.variance, far.upper]).all()
    assert "extrapolating" in codes(far)
    assert "extrapolating" not in codes(forecast(options))


def test_a_reading_with_a_large_known_error_is_discounted(options):
    y, errors = Y[0, :14].copy(), np.full(14, 0.01)
    y[3], errors[3] = 3.0, 5.0
    assert forecast(options, (X[:14], y, errors), query=[3.0]).mean[0] == pytest.approx(np.sin(1), abs=0.12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Series.of("a", [0, 1], [1]), "1 values, but x has 2"),
        (lambda: Series.of("a", [0, np.nan], [1, 2]), r"x\[1\] is nan"),
        (lambda: Series.of("a", [0, 1], [1, np.inf]), r"y\[1\] is inf"),
        (lambda: Series.of("a", [[0, 1], [1]], [1, 2]), "rows of one length"),
        (lambda: Series.of("a", [0], [1], [-1]), r"noise_sd\[0\] is negative"),
        (lambda: fit([Series.of("pump", X, Y[0])], targets=["pmp"]), "Did you mean 'pump'"),
        (lambda: fit([Series.of("a", X, Y[0])] * 2), "More than one output is named 'a'"),
        (lambda: fit([Series.of("a", [], [])]), "No target has observations"),
        (lambda: fit([Series.of("a", X, Y[0]), Series.of("b", Y.T, X)]), "'b' has inputs of 2 dimensions"),
        (lambda: fit([Series.of("a", X, Y[0])]).predict("a", [[1, 2]]), "Give 1"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(InvalidInput, match=message):
        call()
