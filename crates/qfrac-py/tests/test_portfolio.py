"""Portfolios against convex references, closed forms and grids."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, optimize

import qfrac


def market(seed, rows=120, n=8, drift=0.01):
    rng = np.random.default_rng(seed)
    return drift + 0.03 * rng.normal(size=(rows, 1)) * rng.uniform(0.5, 1.5, n) + 0.04 * rng.normal(size=(rows, n))


def sharpe(returns, weights):
    series = returns @ weights
    return series.mean(axis=0) / series.std(axis=0, ddof=1)


def long_only(returns):
    """Regressing a constant on the returns, with nonnegative coefficients, gives the best direction."""
    direction = optimize.nnls(returns / np.abs(returns).mean(), np.ones(len(returns)), maxiter=10_000)[0]
    return direction / direction.sum()


def grid(steps=400):
    """The long-only weights of three assets, one a column."""
    return np.array([(i, j, steps - i - j) for i in range(steps + 1) for j in range(steps + 1 - i)]).T / steps


def solved(returns, **options):
    result = qfrac.portfolio(returns, time_limit=120, **options)
    assert result.status == "optimal"
    assert 0 <= result.bound - result.objective <= 1e-6 * max(1, abs(result.objective))
    assert result.weights.sum() == pytest.approx(options.get("budget", 1), abs=1e-9)
    return result


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("rows", "n", "scale"), [(120, 8, 1), (120, 8, 0.006), (300, 60, 100), (40, 60, 1)])
def test_long_only_matches_the_convex_reference(seed, rows, n, scale):
    returns = market(seed, rows, n) * scale
    reference, result = long_only(returns - 0.002 * scale), solved(returns, risk_free=0.002 * scale)
    best = sharpe(returns - 0.002 * scale, reference)
    assert result.objective == pytest.approx(best, rel=1e-6)
    assert result.bound >= best - 1e-12
    assert result.weights == pytest.approx(reference, abs=1e-5)


@pytest.mark.parametrize("rows", [500, 100])
def test_hundreds_of_capped_assets(rows):
    returns = market(0, rows, 300)
    weights = solved(returns, max_weight=0.01).weights
    assert (weights.min(), weights.max()) == (0, 0.01)
    # The ratio is pseudoconcave, so it is enough that no vertex lies uphill.
    mean, pull = returns.mean(axis=0), np.cov(returns.T) @ weights
    slope = mean / (mean @ weights) - pull / (weights @ pull)
    assert np.sort(slope)[-100:].mean() < 1e-6


@pytest.mark.parametrize(("rows", "n", "cap"), [(60, 8, 1), (60, 8, 0.25), (6, 8, 0.25), (30, 40, 1), (300, 200, 1)])
def test_all_means_negative(rows, n, cap):
    returns, held = market(1, rows, n, drift=-0.08), round(1 / cap)
    # A quasiconvex function is largest at a vertex.
    vertices = np.array([np.eye(n)[list(chosen)].mean(axis=0) for chosen in itertools.combinations(range(n), held)])
    result = solved(returns, max_weight=cap)
    assert result.objective == pytest.approx(sharpe(returns, vertices.T).max(), rel=1e-6)
    assert "least negative" in result.notes[0]


def test_long_short_is_the_tangency_portfolio():
    returns = market(0, drift=0.02)
    tangency = np.linalg.solve(np.cov(returns.T), returns.mean(axis=0))
    assert solved(returns, long_short=True).weights == pytest.approx(tangency / tangency.sum(), abs=1e-5)


def test_worst_case_has_no_best_when_positions_run_away():
    returns = market(0, n=6)
    limit = solved(returns, periods=2, long_short=True, budget=0).objective
    result = qfrac.portfolio(returns, periods=2, long_short=True, risk_free=0.1)
    assert (result.status, result.bound) == ("not_attained", pytest.approx(limit, rel=1e-5))


def test_all_means_negative_with_short_sales():
    returns, vertices = market(1, 60, 8, drift=-0.08), 1.8 * np.eye(8) - 0.1
    assert solved(returns, min_weight=-0.1).objective == pytest.approx(sharpe(returns, vertices).max())


@pytest.mark.parametrize("copies", [1, 2])
def test_long_short_above_the_least_variance_mean_has_no_best(copies):
    returns = market(0, n=4)
    differences = returns[:, 1:] - returns[:, :1]
    limit = sharpe(differences, np.linalg.solve(np.cov(differences.T), differences.mean(axis=0)))
    result = qfrac.portfolio(np.tile(returns, copies), long_short=True, risk_free=0.05)
    assert (result.status, result.weights) == ("not_attained", None)
    assert result.bound == pytest.approx(limit, rel=1e-5)


def test_weights_that_sum_to_zero():
    returns, basis = market(2), linalg.null_space(np.ones((1, 8)))
    best = basis @ np.linalg.solve(np.cov((returns @ basis).T), (returns @ basis).mean(axis=0))
    assert solved(returns, budget=0, long_short=True).weights == pytest.approx(2 * best / abs(best).sum(), abs=1e-5)
    capped = solved(returns, budget=0, min_weight=-0.1, max_weight=0.1)
    assert capped.weights == pytest.approx(0.1 * best / abs(best).max(), abs=1e-5)
    forced = solved(returns, budget=0, long_short=True, min_weight={int(best.argmax()): 5}, max_weight=6)
    assert forced.objective == pytest.approx(capped.objective, rel=1e-6)
    assert forced.weights.max() >= 5
    with pytest.raises(qfrac.InputError, match="short"):
        qfrac.portfolio(returns, budget=0)


def test_riskless_portfolios():
    returns = market(3, rows=10, n=20)
    for options in ({}, {"budget": 0}, {"periods": 2}):
        result = qfrac.portfolio(returns, min_weight=-5, **options)
        assert (result.status, result.objective, result.bound) == ("unbounded", None, None)
        assert sharpe(returns[:5], result.weights) > 1e3
    assert solved(returns, min_weight=-5, shrinkage=0.1).objective > 0


def test_cash_and_repeated_assets():
    returns = market(0)
    best = sharpe(returns - 0.001, long_only(returns - 0.001))
    cash = np.column_stack([returns, np.full(120, 0.001)])
    assert solved(cash, risk_free=0.001).objective == pytest.approx(best, rel=1e-6)
    assert solved(np.tile(returns, 2), risk_free=0.001).objective == pytest.approx(best, rel=1e-6)
    assert qfrac.portfolio(cash).status == "unbounded"
    assert solved(returns[:, :1]).weights == pytest.approx([1])


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("drift", [0.015, 0.003, -0.02])
def test_worst_case_against_a_grid(seed, drift):
    returns = market(seed, 90, 3, drift)
    on_grid = np.min([sharpe(part, grid()) for part in np.split(returns, 3)], axis=0).max()
    result = solved(returns, periods=3)
    assert on_grid - 1e-6 <= result.objective <= on_grid + 2e-3
    assert result.bound >= on_grid - 1e-12


def test_worst_case_with_singular_periods():
    returns = market(1, 60, 30, drift=0.02)
    parts = np.split(returns, 3)
    local = optimize.minimize(
        lambda z: -z[-1],
        np.append(np.full(30, 1 / 30), 0),
        method="SLSQP",
        tol=1e-12,
        bounds=[(0, None)] * 31,
        constraints=[
            {"type": "eq", "fun": lambda z: z[:-1].sum() - 1},
            {"type": "ineq", "fun": lambda z: [sharpe(part, z[:-1]) - z[-1] for part in parts]},
        ],
    )
    assert solved(returns, periods=3).objective == pytest.approx(-local.fun, rel=1e-6)


def explained_and_total(returns, predictors):
    design = np.column_stack([np.ones(len(returns) - 1), predictors[:-1]])
    return np.cov((design @ np.linalg.lstsq(design, returns[1:], rcond=None)[0]).T), np.cov(returns[1:].T)


@pytest.mark.parametrize("seed", range(3))
def test_predictability(seed):
    returns, signals = market(seed, n=3), market(seed + 10, n=2)
    explained, total = explained_and_total(returns, returns)
    assert solved(returns, objective="predictability", long_short=True).objective == pytest.approx(
        linalg.eigvalsh(explained, total)[-1]
    )
    basis = linalg.null_space(np.ones((1, 3)))
    neutral = solved(returns, objective="predictability", long_short=True, budget=0)
    assert neutral.objective == pytest.approx(linalg.eigvalsh(basis.T @ explained @ basis, basis.T @ total @ basis)[-1])

    def shares(rows):
        explained, total = explained_and_total(returns[rows], signals[rows])
        return (grid() * (explained @ grid())).sum(axis=0) / (grid() * (total @ grid())).sum(axis=0)

    halves = [slice(0, 60), slice(60, 120)]
    on_grid = np.minimum(*map(shares, halves)).max()
    worst = solved(returns, objective="predictability", predictors=signals, periods=halves)
    assert on_grid - 1e-7 <= worst.objective <= on_grid + 1e-3


def test_labels():
    dates = pd.period_range("2010-01", periods=120, freq="M")
    frame = pd.DataFrame(market(0, n=3, drift=0.02), index=dates, columns=["c", "a", "b"])
    rate = pd.Series(np.linspace(0, 0.01, 120), index=dates)
    result = solved(
        frame, risk_free=rate[::-1], min_weight={"b": 0.9}, periods=[slice("2010", "2012"), slice("2015", None)]
    )
    assert list(result.weights.index) == ["c", "a", "b"]
    assert result.weights["b"] >= 0.9
    assert (str(result.periods[0].last), str(result.periods[1].first)) == ("2012-12", "2015-01")
    assert result.periods[0].value == pytest.approx(sharpe(frame.sub(rate, axis=0)[:36], result.weights))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_weight": 0.1}, "upper bounds sum to 0.8"),
        ({"min_weight": 0.5, "max_weight": 0.2}, "no number lies"),
        ({"periods": 100}, "at least 2"),
        ({"periods": 0}, "periods"),
        ({"risk_free": [0, 0]}, "has 2 rows"),
        ({"shrinkage": 2}, "shrinkage"),
        ({"objective": "predictability", "periods": 12}, "fewer predictors"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(qfrac.InputError, match=message):
        qfrac.portfolio(market(0), **options)
