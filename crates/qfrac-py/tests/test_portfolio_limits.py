"""A portfolio's limits against CVXPY, enumeration and grids."""

import itertools

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from test_portfolio import grid, market, sharpe

import qfrac

CURRENT = np.array([0.3, 0.0, 0.1, 0.1, 0.2, 0.0, 0.25, 0.05])


def solved(returns, status="optimal", **options):
    result = qfrac.portfolio(returns, time_limit=120, certificate=True, **options)
    assert result.status == status, result.message
    qfrac.verify(result.problem, result.certificate)
    return result


def limits(y, k, returns, options):
    """The constraints on the multiple `y` of the weights, each in its textbook form."""
    low = options.get("min_weight", None if options.get("long_short") else 0)
    rows = [cp.sum(y) == options.get("budget", 1) * k] + ([] if low is None else [y >= low * k])
    for assets, (least, most) in options.get("bound", {}).items():
        total = cp.sum(y[list(assets)])
        rows += ([] if least is None else [total >= least * k]) + ([] if most is None else [total <= most * k])
    sizes = {
        "max_weight": cp.max(y),
        "max_gross": cp.norm1(y),
        "max_turnover": cp.norm1(y - k * options.get("current", 0)),
        "max_volatility": cp.norm((returns - returns.mean(axis=0)) @ y) / np.sqrt(len(returns) - 1),
    }
    return rows + [size <= options[name] * k for name, size in sizes.items() if name in options]


def reference(returns, options, more=lambda y, k: []):
    """The best Sharpe ratio, from the calmest multiple with a given mean; minus infinity if no mean is positive."""
    y, k, mean = cp.Variable(returns.shape[1]), cp.Variable(nonneg=True), returns.mean(axis=0)
    rows = [mean @ y == np.abs(mean).max(), *limits(y, k, returns, options), *more(y, k)]
    cp.Problem(cp.Minimize(cp.norm((returns - mean) @ y)), rows).solve(cp.CLARABEL)
    return -np.inf if y.value is None else sharpe(returns, y.value)


def assert_allowed(weights, returns, options):
    assert max(np.max(row.violation()) for row in limits(cp.Constant(weights), 1, returns, options)) < 2e-7
    held = np.abs(weights[weights != 0])
    assert len(held) <= options.get("max_assets", np.inf)
    assert held.min() >= options.get("min_holding", 0) - 1e-9


CONVEX = [
    {"bound": {(0, 1, 2): (0.6, None), (2, 3): (None, 0.1)}},
    {"bound": {(0, 1): (0.25, 0.25)}, "long_short": True, "min_weight": -0.1},
    {"long_short": True, "max_gross": 1.2},
    {"current": CURRENT, "max_turnover": 0.3},
    {"current": CURRENT / 2, "max_turnover": 0.7, "long_short": True, "max_gross": 1.1, "max_weight": 0.3},
    {"long_short": True, "budget": 0, "max_gross": 1, "bound": {(0, 1, 2): (0, 0), (3, 4): (-0.01, 0.01)}},
    {"long_short": True, "budget": 0, "current": CURRENT - 0.125, "max_turnover": 0.3},
]


@pytest.mark.parametrize("options", CONVEX)
@pytest.mark.parametrize(("seed", "rows", "n"), [(0, 120, 8), (1, 60, 8), (2, 25, 30)])
def test_convex_limits_match_cvxpy(options, seed, rows, n):
    returns = market(seed, rows, n)
    if "current" in options:
        options = options | {"current": np.pad(options["current"], (0, n - 8))}
    best = reference(returns, options)
    result = solved(returns, "unbounded" if best > 1e5 else "optimal", **options)
    assert_allowed(result.weights, returns, options)
    if result.status == "optimal":
        assert result.objective == pytest.approx(best, rel=2e-6)
        assert result.bound >= best * (1 - 1e-7)


@pytest.mark.parametrize(("rows", "n", "scale"), [(120, 8, 1), (120, 8, 100), (25, 30, 1)])
def test_a_volatility_that_binds(rows, n, scale):
    returns = market(3, rows, n) * scale
    most = 0.98 * solved(returns).periods[0].deviation
    result = solved(returns, max_volatility=most)
    assert result.objective == pytest.approx(reference(returns, {"max_volatility": most}), rel=2e-6)
    assert result.periods[0].deviation == pytest.approx(most, rel=1e-5)


def test_a_self_financing_portfolio_is_as_large_as_its_limits_allow():
    returns = market(0)
    free = solved(returns, long_short=True, budget=0)
    small = solved(returns, long_short=True, budget=0, max_gross=0.5)
    assert small.weights == pytest.approx(free.weights / 4, abs=1e-5)
    calm = solved(returns, long_short=True, budget=0, max_volatility=1e-3)
    assert calm.periods[0].deviation == pytest.approx(1e-3)


def test_weights_that_are_not_traded_stay_exactly_as_they_are():
    assert (solved(market(0), current=CURRENT, max_turnover=0).weights == CURRENT).all()
    assert (solved(market(0), current=CURRENT, max_turnover=0.02).weights == CURRENT).sum() == 6


def enumerated(returns, options):
    n, least = returns.shape[1], options.get("min_holding", 0)
    sides = [1, -1] if least and options.get("long_short") else [1]
    choices = (np.array(signs) for signs in itertools.product([0, *sides], repeat=n))
    most = options.get("max_assets", n)

    def best(signs):
        held = [j for j in range(n) if signs[j] and least]
        return reference(
            returns,
            options,
            lambda y, k: [cp.multiply(signs == 0, y) == 0] + [signs[j] * y[j] >= least * k for j in held],
        )

    return max(best(signs) for signs in choices if (1 if least else most) <= np.count_nonzero(signs) <= most)


@pytest.mark.parametrize(
    ("rows", "n", "options"),
    [
        (60, 6, {"max_assets": 2}),
        (60, 6, {"max_assets": 3, "max_weight": 0.4, "bound": {(0, 1): (0.3, None)}}),
        (60, 6, {"max_assets": 3, "long_short": True, "min_weight": -0.5}),
        (60, 6, {"max_assets": 3, "long_short": True, "budget": 0}),
        (60, 5, {"min_holding": 0.3}),
        (60, 4, {"min_holding": 0.25, "long_short": True, "max_gross": 2}),
        (60, 4, {"min_holding": 0.3, "max_assets": 3, "long_short": True, "max_gross": 1.5, "budget": 0}),
        (6, 7, {"max_assets": 2}),
    ],
)
def test_holdings_match_enumeration(rows, n, options):
    returns = market(5, rows, n)
    result = solved(returns, **options)
    assert_allowed(result.weights, returns, options)
    assert result.objective == pytest.approx(enumerated(returns, options), rel=2e-6)


def predictability(returns, weights):
    series, lagged = returns[1:] @ weights, np.column_stack([np.ones(len(returns) - 1), returns[:-1]])
    return (lagged @ np.linalg.lstsq(lagged, series, rcond=None)[0]).var(axis=0) / series.var(axis=0)


def worst_half(returns, weights):
    return np.minimum(*(sharpe(half, weights) for half in np.split(returns, 2)))


@pytest.mark.parametrize(
    ("drift", "goal", "value"),
    [
        (-0.02, {}, sharpe),
        (0.02, {"periods": 2}, worst_half),
        (-0.02, {"periods": 2}, worst_half),
        (0.0, {"objective": "predictability"}, predictability),
    ],
)
@pytest.mark.parametrize(
    ("options", "allows"),
    [
        ({"bound": {(0, 1): (0.3, 0.6)}}, lambda w: np.abs(w[0] + w[1] - 0.45) <= 0.15 + 1e-12),
        (
            {"current": [0.5, 0.25, 0.25], "max_turnover": 0.2},
            lambda w: np.abs(w.T - [0.5, 0.25, 0.25]).sum(1) < 0.2001,
        ),
        ({"max_assets": 2, "max_weight": 0.7}, lambda w: (w == 0).any(axis=0) & (w <= 0.7).all(axis=0)),
        ({"min_holding": 0.3, "max_weight": 0.6}, lambda w: ((w == 0) | ((w >= 0.3) & (w <= 0.6))).all(axis=0)),
    ],
)
def test_every_objective_keeps_every_kind_of_limit(drift, goal, value, options, allows):
    returns, weights = market(1, 80, 3, drift), grid()
    best = value(returns, weights[:, allows(weights)]).max()
    result = solved(returns, **goal, **options)
    assert_allowed(result.weights, returns, options)
    assert best - 1e-6 <= result.objective <= best + 1e-3
    assert result.objective == pytest.approx(value(returns, result.weights))


def test_a_limit_that_leaves_only_losses():
    returns = market(1, 80, 3, 0.0) + [0.03, -0.03, -0.04]
    weights = grid()[:, grid()[1:].sum(axis=0) >= 0.9]
    result = solved(returns, bound={(1, 2): (0.9, None)})
    assert result.objective == pytest.approx(sharpe(returns, weights).max(), rel=1e-6)
    assert "positive mean" in result.notes[0]


@pytest.mark.parametrize(
    "options",
    [
        {"bound": {(0, 1): (0.6, None), (2, 3): (0.6, None)}},
        {"max_volatility": 1e-4},
        {"max_assets": 2, "max_weight": 0.4},
        {"min_holding": 0.6, "max_weight": 0.9},
        {"current": CURRENT, "max_turnover": 0.1, "max_weight": 0.15},
    ],
)
def test_limits_that_contradict_each_other(options):
    result = solved(market(0), "infeasible", **options)
    assert result.weights is None
    assert "limits" in result.notes[0]


def test_limits_go_by_label():
    returns = pd.DataFrame(market(0, n=4), columns=["A", "B", "A+B", "D"])
    by_label = solved(returns, bound={"A+B": (0.2, 0.2), "A + D": (None, 0.3)}, current={"D": 1}, max_turnover=1.8)
    by_position = solved(
        returns.to_numpy(), bound={2: (0.2, 0.2), (0, 3): (None, 0.3)}, current=[0, 0, 0, 1], max_turnover=1.8
    )
    assert by_label.weights.to_numpy() == pytest.approx(by_position.weights)
    assert by_label.weights["A+B"] == 0.2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_gross": 0.5}, "max_gross.*at least"),
        ({"max_volatility": -1}, "max_volatility.*above 0"),
        ({"max_assets": 0}, "max_assets"),
        ({"max_assets": 3, "long_short": True}, "max_assets.*gross exposure"),
        ({"min_holding": -0.1}, "min_holding"),
        ({"max_turnover": 0.1}, "current"),
        ({"current": [1], "max_turnover": 0.1}, "current.*length 1"),
        ({"current": CURRENT * 100, "max_turnover": 0.1}, "from 100.0+ to 1"),
        ({"current": {9: 1}, "max_turnover": 0.1}, "9 is not one"),
        ({"bound": {(0, 0): (0, 1)}}, "twice"),
        ({"bound": {(0, 1): (1, 0)}}, "no number lies"),
        ({"bound": {(0, 1): 0.5}}, "low, high"),
    ],
)
def test_bad_limits(options, message):
    with pytest.raises(qfrac.InputError, match=message):
        qfrac.portfolio(market(0), **options)


def test_a_turnover_that_is_met_only_in_decimals_allows_its_choice_of_assets():
    returns = market(0, 60, 5)
    result = solved(returns, current=[0.4, 0.1, 0.3, 0.1, 0.1], max_turnover=0.6, max_assets=2)
    assert np.flatnonzero(result.weights).tolist() == [0, 2]


NEUTRAL = np.array([-0.1, -0.3, -0.4, 0.3, 0.5])


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        (30, {"current": NEUTRAL, "max_turnover": 1.6}),
        (30, {"current": NEUTRAL, "max_turnover": 1.6, "periods": 2}),
        (30, {"objective": "predictability"}),
        (30, {"objective": "predictability", "min_holding": 0.3, "min_weight": -2}),
        (4, {"min_weight": -0.6}),
        (4, {"min_weight": -0.6, "min_holding": 0.1}),
    ],
)
def test_the_best_pair_trade(rows, options):
    returns = market(3, rows, 5)

    def value(long, short):
        spread = returns[:, long] - returns[:, short]
        if "objective" in options:
            earlier = np.column_stack([np.ones(rows - 1), returns[:-1]])
            return np.var(earlier @ np.linalg.lstsq(earlier, spread[1:])[0]) / np.var(spread[1:])
        return min(part.mean() / part.std(ddof=1) for part in np.split(spread, options.get("periods", 1)))

    # A turnover of just the current gross exposure allows no pair that is on the wrong side of both its holdings.
    pairs = itertools.permutations(range(5), 2)
    pairs = [(i, j) for i, j in pairs if "current" not in options or NEUTRAL[i] > 0 or NEUTRAL[j] < 0]
    result = solved(returns, prices=False, long_short=True, budget=0, max_assets=2, **options)
    assert result.objective == pytest.approx(max(value(*pair) for pair in pairs), rel=2e-6)


def test_a_neutral_portfolios_predictability_under_a_sum_and_a_turnover():
    returns, current = market(3, 30, 3), [0.6, -0.4, -0.2]
    angles = np.linspace(0, np.pi, 20001)
    # Either sign of a direction has the same value, and one of the two meets the sum's bound.
    spreads = returns @ np.array([np.cos(angles), np.sin(angles), -np.cos(angles) - np.sin(angles)])
    earlier = np.column_stack([np.ones(29), returns[:-1]])
    best = (np.var(earlier @ np.linalg.lstsq(earlier, spreads[1:])[0], axis=0) / np.var(spreads[1:], axis=0)).max()
    options = {"long_short": True, "budget": 0, "bound": {(0, 2): (None, 0)}, "current": current, "max_turnover": 3}
    result = solved(returns, objective="predictability", **options)
    assert_allowed(result.weights, returns, options)
    assert result.objective == pytest.approx(best, rel=2e-6)
