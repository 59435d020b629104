"""The bridge's statuses, limits, denominators and refusals."""

import cvxpy as cp
import numpy as np
import pytest

import qfrac
import qfrac.cvxpy

x, y = cp.Variable(name="x"), cp.Variable(name="y")


def solve(objective, *constraints, **options):
    problem = cp.Problem(objective, list(constraints))
    problem.solve(method="qfrac", **{"warm_start": False, "time_limit": 60} | options)
    return problem


def endless():
    rng = np.random.default_rng(0)
    v, form = cp.Variable(150, bounds=[0, 1]), rng.normal(size=(150, 150))
    return v, cp.Maximize(cp.quad_form(v, form + form.T) / (1 + cp.sum(v)) + 7)


def test_infeasible_and_unbounded():
    for sense, direction in ((1, cp.Minimize), (-1, cp.Maximize)):
        x.value = 1
        problem = solve(direction(x * y), cp.abs(x) >= 2, cp.square(x) <= 1)
        assert (problem.status, problem.value, x.value) == ("infeasible", sense * np.inf, None)
        problem = solve(direction(-sense * x**2 / (y + 1)), y >= 0, y <= 1)
        assert (problem.status, problem.value) == ("unbounded", -sense * np.inf)
    assert solve(cp.Minimize(x), x <= -np.inf).status == "infeasible"
    assert solve(cp.Minimize(1 / (x - y)), x + y >= 3, x + y <= 2).status == "infeasible"


def test_a_model_with_no_variables():
    assert solve(cp.Maximize(3), cp.Constant(1) <= 2).value == 3


def test_a_best_value_that_is_only_approached():
    with pytest.warns(UserWarning, match="not_attained"):
        problem = solve(cp.Maximize(x / (x + 1)), x >= 0)
    assert (problem.status, problem.value) == ("optimal_inaccurate", pytest.approx(1, abs=1e-3))


def test_limits_are_not_optimal():
    v, objective = endless()
    v.value = np.ones(150)
    with pytest.warns(UserWarning, match="time_limit"):
        problem = solve(objective, time_limit=0)
    assert (problem.status, problem.solver_stats.extra_stats.status) == ("user_limit", "time_limit")
    assert (problem.value is None) == (v.value is None)
    seen = []
    with pytest.warns(UserWarning, match="interrupted"):
        problem = solve(objective, callback=lambda progress: seen.append(progress.objective) or progress.objective)
    assert problem.status == "user_limit"
    assert problem.value == pytest.approx(objective.value)
    assert 7 < seen[-1] <= problem.value + 1e-6


def test_a_limit_before_a_sign_is_proven():
    with pytest.warns(UserWarning, match="the sign in .* was not yet proven"):
        problem = solve(cp.Minimize(1 / (x + y)), 2 * x + y >= 1, x + 2 * y >= 1, time_limit=0)
    assert (problem.status, problem.value, problem.solver_stats.extra_stats.bound) == ("user_limit", None, None)


def test_a_denominator_that_is_negative_throughout():
    box = [x >= -3, x <= -1]
    assert solve(cp.Minimize(1 / x), *box).value == pytest.approx(-1, rel=1e-4)
    assert solve(cp.Maximize(x), *box, 1 / x >= -0.5).value == pytest.approx(-2, rel=1e-4)
    # Only the two rows together show that x + y <= -2/3.
    rows = [2 * x + y <= -1, x + 2 * y <= -1, cp.abs(x - y) <= 1]
    assert solve(cp.Minimize(1 / (x + y)), *rows).value == pytest.approx(-1.5, rel=1e-4)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_denominator_that_touches_zero(sign):
    ratio = (1 + x**2) / (sign * x)
    assert solve(cp.Minimize(ratio), sign * x >= 0, cp.abs(x) <= 4).value == pytest.approx(2, rel=1e-4)
    wedge = [sign * (2 * x + y) >= 0, sign * (x + 2 * y) >= 0, cp.norm_inf(cp.hstack([x, y])) <= 1]
    assert solve(cp.Minimize(sign / (x + y)), *wedge).value == pytest.approx(0.5, rel=1e-4)


@pytest.mark.parametrize("low", [-1, -1e-10])
def test_a_denominator_that_changes_sign(low):
    for objective, *more in ([cp.Minimize(1 / x)], [cp.Minimize(y), y >= 1 / x], [cp.Minimize(x + 0 * (1 / x))]):
        with pytest.raises(qfrac.UnsupportedError, match=r"1.0 / x: its denominator changes sign"):
            solve(objective, x >= low, x <= 1, *more)


def test_one_ratio_gives_another_its_sign():
    assert solve(cp.Maximize(1 / y), y / x >= 1, x >= 2, x <= 3, y <= 9).value == pytest.approx(0.5, rel=1e-4)


def test_zero_over_zero_is_no_solution():
    # Multiplied out, the constraint would allow the origin.
    box = [x >= 0, y >= 0, x <= 1, y <= 1]
    with pytest.warns(UserWarning, match="denominator of .* zero"):
        assert solve(cp.Minimize(x), x / (x + y) >= 2, *box).status == "user_limit"
    problem = solve(cp.Minimize(y), x / (x + y) >= 0.5, *box)
    assert (problem.status, problem.value) == ("optimal", pytest.approx(0, abs=1e-7))
    assert x.value > 0


def test_roots_keep_their_domain():
    assert solve(cp.Minimize(x + cp.sqrt(x - 2) ** 2), x <= 5).value == pytest.approx(2, rel=1e-4)
    assert solve(cp.Minimize(x**2 + cp.sqrt(x**2 - 4)), cp.abs(x) <= 5).value == pytest.approx(4, rel=1e-3)


def test_odd_powers_are_not_cut_in_silence():
    for power in (x**3, x**-1):
        with pytest.raises(qfrac.UnsupportedError, match="only for a base of at least 0"):
            solve(cp.Minimize(power - x**2), x >= -2, x <= -1)
    assert solve(cp.Minimize(x**3 - x**2), x >= 0, x <= 2).value == pytest.approx(-4 / 27, rel=1e-4)
    assert solve(cp.Minimize(x * x**2), x >= -2, x <= 1).value == pytest.approx(-8, rel=1e-4)


def test_the_gap_is_the_models():
    # The solver sees the square of the first term, and not the constant that nearly cancels it.
    problem = solve(cp.Maximize(cp.norm(cp.hstack([x - 0.2, y])) - 1.19), x**2 + 2 * y**2 <= 1)
    assert 0.01 - 1e-9 <= problem.solver_stats.extra_stats.bound <= problem.value * (1 + 1e-4)


def test_names_and_start():
    a, b = cp.Variable(2, name="v", bounds=[0, 1]), cp.Variable(name="v[0]", bounds=[0, 1])
    a.value, b.value = np.array([0.25, 0.5]), 1
    translated = solve(cp.Maximize(a[0] * b + a[1]), warm_start=True).solver_stats.extra_stats.problem
    assert translated.names == ["v[0]", "v[1]", "v[0]#2"]
    assert '"start": [0.25,0.5,1.0]' in translated.to_json()


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda: [cp.Minimize(x + cp.exp(y + 1))], r"exp\(y \+ 1.0\)"),
        (lambda: [cp.Minimize(x), cp.log(x) >= 1], r"log\(x\)"),
        (lambda: [cp.Minimize(x**0.3)], r"\(x, 0.3\): an exponent must be a multiple of 1/2"),
        (lambda: [cp.Minimize(cp.pnorm(cp.hstack([x, y]), 3))], "the norms that it takes"),
        (lambda: [cp.Minimize(cp.norm(cp.Variable((2, 2), name="M")))], r"sigma_max\(M\)"),
        (lambda: [cp.Minimize(cp.sum(cp.cumprod(cp.hstack([x, y]))))], "cumprod"),
        (lambda: [cp.Minimize(x), cp.Variable((2, 2), name="M") >> 0], "M .* kind PSD"),
        (lambda: [cp.Minimize(cp.trace(cp.Variable((2, 2), name="M", PSD=True)))], "M: it has the attribute PSD"),
    ],
)
def test_refusals(model, message):
    with pytest.raises(qfrac.UnsupportedError, match=message):
        solve(*model())


def test_bad_input():
    with pytest.raises(qfrac.InputError, match="the parameter rate has no value"):
        solve(cp.Minimize(cp.Parameter(name="rate") * x))
    with pytest.raises(qfrac.InputError, match="NaN or infinity"):
        solve(cp.Minimize(np.array([1, np.nan]) @ cp.hstack([x, y])))
    with pytest.raises(qfrac.InputError, match="divides by zero"):
        solve(cp.Minimize(x / (y - y)))
    with pytest.raises(qfrac.InputError, match="time_limit"):
        solve(cp.Minimize(x), time_limit=-1)
    with pytest.raises(TypeError, match="max_iters"):
        solve(cp.Minimize(x), max_iters=5)


def test_a_maximum_in_an_equality_holds_down_every_piece():
    assert solve(cp.Maximize(x), cp.pos(x) == 0).value == pytest.approx(0, abs=1e-6)
    assert solve(cp.Minimize(x), cp.minimum(x, 2) == 2, x >= -5).value == pytest.approx(2, rel=1e-4)
    v = cp.Variable(3, bounds=[0, 5])
    assert solve(cp.Maximize(cp.sum(v)), cp.max(v) == 1, v[0] >= 1).value == pytest.approx(3, rel=1e-4)


def test_distant_centres_in_long_sums_small_units_and_bounds():
    far, v = 5432100.9, cp.Variable(201)
    tenth = pytest.approx(0.1, rel=2e-4)
    assert solve(cp.Maximize(v[0] - far), cp.sum_squares(v - far) <= 0.01).value == tenth
    assert solve(cp.Maximize(x - far), ((x - far) / 1e4) ** 2 <= 1e-10).value == tenth
    difference = 0.3 * x - 0.7 * y
    assert solve(cp.Maximize(difference), difference**2 <= 0.01, y >= far, y <= far + 1).value == tenth


def test_terms_that_cancel_only_at_the_solution():
    difference, z = 0.1 * x - 0.3 * y, cp.Variable(bounds=[0, 1])
    problem = solve(cp.Maximize(difference), difference**2 <= 0.01, y - z == 5432100.9)
    assert (problem.status, problem.value) == ("optimal", pytest.approx(0.1, rel=2e-4))
    data = 5432100.9 + np.random.default_rng(0).normal(size=300) / 100
    problem = solve(cp.Minimize(cp.sum_squares(x - data)))
    assert (problem.status, problem.value) == ("optimal", pytest.approx(300 * data.var(), rel=2e-4))


def test_a_distant_ellipse_stays_convex():
    v, form = cp.Variable(2), np.array([[2.0, 1], [1, 2]])
    problem = solve(cp.Maximize(v[0] - 5432100.9), cp.quad_form(v - 5432100.9, form) <= 0.01)
    assert (problem.status, problem.value) == ("optimal", pytest.approx(0.1 * (2 / 3) ** 0.5, rel=2e-4))


def test_distant_centres_lose_no_digits():
    # Expanded, these squares would have the constant 1e18, beside which 1 is lost.
    assert solve(cp.Maximize(x - 1e9), (x - 1e9) ** 2 <= 1).value == pytest.approx(1, rel=1e-4)
    assert solve(cp.Minimize((x - 1e9) ** 2 + 1 + (x - 1e9 - 2) ** 2)).value == pytest.approx(3, rel=1e-4)
    with pytest.raises(qfrac.UnsupportedError, match="changes sign"):
        solve(cp.Minimize(1 / ((x - 1e9) ** 2 - 1)))
