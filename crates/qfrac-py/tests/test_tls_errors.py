"""Fits with given errors against Deming's closed form, the published line of Pearson's data, and direct searches."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import qfrac

# Pearson's (1901) points with York's (1966) weights, the usual test of a straight line with errors in both.
PEARSON_YORK = pd.DataFrame(
    {
        "x": [0.0, 0.9, 1.8, 2.6, 3.3, 4.4, 5.2, 6.1, 6.5, 7.4],
        "y": [5.9, 5.4, 4.4, 4.6, 3.5, 3.7, 2.8, 2.8, 2.4, 1.5],
        "sx": np.array([1000, 1000, 500, 800, 200, 80, 60, 20, 1.8, 1]) ** -0.5,
        "sy": np.array([1, 1.8, 4, 8, 20, 20, 70, 70, 100, 500]) ** -0.5,
    }
)
X, Y = PEARSON_YORK["x"].to_numpy(), PEARSON_YORK["y"].to_numpy()


def solved(*data, **options):
    fit = qfrac.tls(*data, time_limit=120, certificate=True, **options)
    assert fit.status == "optimal", fit.message
    qfrac.verify(fit.problem, fit.certificate)
    return fit


def misfit(a, b, errors, x, intercept=True):
    """The objective, with the best constant term for these coefficients."""
    weights = 1 / (np.broadcast_to(errors, (len(b), len(x) + 1)) ** 2 @ np.append(x, -1) ** 2)
    residuals = b - a @ x
    return weights @ (residuals - intercept * np.average(residuals, weights=weights)) ** 2


@pytest.mark.parametrize(("sx", "sy"), [(1, 1), (0.1, 0.7), (3, 0.2), (1e-6, 2e-6), (1e5, 1e3)])
def test_demings_closed_form(sx, sy):
    (xx, xy), (_, yy) = np.cov(X, Y)
    ratio = (sy / sx) ** 2
    slope = (yy - ratio * xx + np.hypot(yy - ratio * xx, 2 * np.sqrt(ratio) * xy)) / (2 * xy)
    fit = solved(PEARSON_YORK[["x", "y"]], "y", intercept=True, error={"x": sx, "y": sy})
    assert fit.coefficients["x"] == pytest.approx(slope, rel=1e-9)
    assert fit.intercept == pytest.approx(Y.mean() - slope * X.mean(), rel=1e-9)
    assert fit.objective == pytest.approx(misfit(X[:, None], Y, [sx, sy], [slope]))


def test_exact_predictors_give_ordinary_least_squares():
    assert solved(X, Y, intercept=True, error=[0, 2]).coefficients == pytest.approx(np.polyfit(X, Y, 1)[0])


def test_an_exact_response_gives_the_inverse_regression():
    fit = solved(X, Y, intercept=True, error={"response": 0})
    assert fit.coefficients == pytest.approx(1 / np.polyfit(Y, X, 1)[0])


@pytest.mark.parametrize("errors", [[0, 0.3, 0, 0.1], [0.2, 0.3, 0.05, 0.1], [0, 0.3, 0.2, 0]])
@pytest.mark.parametrize("upper", [None, 1.2])
def test_errors_by_column_match_a_direct_search(errors, upper):
    rng = np.random.default_rng(0)
    truth = rng.normal(size=(30, 3))
    data = np.column_stack([truth, truth @ [1.5, -1, 0.5] + 2]) + rng.normal(size=(30, 4)) * errors
    a, b = data[:, :3], data[:, 3]
    best = optimize.minimize(lambda x: misfit(a, b, errors, x), [1, -1, 0.5], bounds=[(None, upper)] * 3, tol=1e-13)
    fit = solved(a, b, intercept=True, error=errors, upper=upper)
    assert fit.objective == pytest.approx(best.fun, rel=2e-6)
    assert fit.coefficients == pytest.approx(best.x, abs=1e-3)


def test_the_published_line_of_pearson_and_york():
    fit = solved(PEARSON_YORK, "y", intercept=True, error={"x": "sx", "y": "sy"})
    assert list(fit.coefficients.index) == ["x"]
    assert (fit.coefficients["x"], fit.intercept) == pytest.approx((-0.480533, 5.479910), abs=1e-6)
    assert fit.objective == pytest.approx(11.866353, abs=1e-6)


def test_exact_predictors_by_row_give_weighted_least_squares():
    fit = solved(PEARSON_YORK.drop(columns="sx"), "y", intercept=True, error={"x": 0, "y": "sy"})
    assert (fit.coefficients["x"], fit.intercept) == pytest.approx(np.polyfit(X, Y, 1, w=1 / PEARSON_YORK["sy"]))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("intercept", [True, False])
def test_scattered_points_with_several_local_fits(seed, intercept):
    rng = np.random.default_rng(seed)
    a, b, errors = rng.normal(size=(7, 1)), rng.normal(size=7), np.exp(rng.normal(size=(7, 2)) * 1.5 - 1)
    best = min(misfit(a, b, errors, [np.tan(angle)], intercept) for angle in np.linspace(-1.57, 1.57, 4000))
    fit = solved(a, b, intercept=intercept, error=errors)
    assert fit.bound <= best
    assert fit.objective == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize("options", [{}, {"upper": 1.2}, {"rho": 2}])
def test_a_plane_with_errors_by_row(options):
    rng = np.random.default_rng(1)
    truth, errors = rng.normal(size=(12, 2)), rng.uniform(0.05, 0.3, (12, 3))
    data = np.column_stack([truth, truth @ [1.5, -1] + 2]) + rng.normal(size=(12, 3)) * errors
    a, b, ball = data[:, :2], data[:, 2], {"type": "ineq", "fun": lambda x: options.get("rho", 99) - x @ x}
    bounds = [(None, options.get("upper"))] * 2
    best = optimize.minimize(lambda x: misfit(a, b, errors, x), [1, -1], bounds=bounds, constraints=ball, tol=1e-12)
    assert solved(a, b, intercept=True, error=errors, **options).objective == pytest.approx(best.fun, rel=2e-6)


@pytest.mark.parametrize(
    ("error", "message"),
    [
        ({"x": -1}, "negative"),
        ({"x": 0, "y": 0, "sx": 0, "sy": 0}, "some column must have an error"),
        ({"z": 1}, "'z' is not one"),
        ({"x": "sz"}, "'sz' is neither"),
        ({"x": [1, 2]}, "one number or 10"),
        ({"x": np.nan}, "finite"),
        ({"y": 1, "response": 2}, "already"),
        ([1, 2], "4 columns"),
    ],
)
def test_bad_errors(error, message):
    with pytest.raises(qfrac.InputError, match=message):
        qfrac.tls(PEARSON_YORK, "y", error=error)


def test_dependent_exact_columns_are_refused():
    with pytest.raises(qfrac.InputError, match="depend on each other"):
        qfrac.tls(np.column_stack([X, 2 * X + 1]), Y, intercept=True, error=[0, 0, 1])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("has_exact_response", [False, True])
@pytest.mark.parametrize("rho", [None, 1])
def test_a_predictor_that_varies_less_than_its_errors(seed, has_exact_response, rho):
    rng = np.random.default_rng(seed)
    a, b, errors = 0.3 * rng.normal(size=(9, 1)), 3 * rng.normal(size=9), np.exp(1.5 * rng.normal(size=(9, 2)))
    errors[:, 1] *= not has_exact_response
    slopes = np.tan(np.linspace(-1, 1, 8000) * (np.pi / 4 if rho else 1.5707))
    best = min(misfit(a, b, errors, [slope]) for slope in slopes)
    fit = solved(a, b, intercept=True, error=errors, rho=rho)
    assert fit.bound <= best
    assert fit.objective == pytest.approx(best, rel=1e-4)
    assert fit.objective == pytest.approx(misfit(a, b, errors, fit.coefficients))


def test_a_vertical_line_is_no_fit():
    # The points fall, so among rising lines the steepest is best. Its objective is the scatter in x alone.
    errors = PEARSON_YORK[["sx", "sy"]].to_numpy() * [30, 1e-3]
    fit = qfrac.tls(X, Y, intercept=True, error=errors, lower=0.5, time_limit=120)
    weights = errors[:, 0] ** -2
    assert (fit.status, fit.coefficients) == ("not_attained", None)
    assert fit.bound == pytest.approx(weights @ (X - np.average(X, weights=weights)) ** 2, rel=1e-5)
