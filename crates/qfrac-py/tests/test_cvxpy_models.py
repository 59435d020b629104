"""Models that CVXPY rejects, written as their users would, against optima found in other ways."""

import itertools

import cvxpy as cp
import numpy as np
import pytest
from scipy import linalg, optimize

import qfrac
import qfrac.cvxpy


def check(problem, optimum):
    assert not problem.is_dcp()
    assert problem.solve(method="qfrac", time_limit=60) == pytest.approx(optimum, rel=2e-4, abs=1e-6)
    assert (problem.status, problem.value) == ("optimal", pytest.approx(problem.objective.value))
    assert all(np.max(constraint.violation()) < 1e-5 for constraint in problem.constraints)
    outcome = problem.solver_stats.extra_stats
    sense = 1 if isinstance(problem.objective, cp.Minimize) else -1
    assert -1e-6 <= sense * (optimum - outcome.bound) <= 2e-4 * abs(optimum) + 1e-6
    assert qfrac.verify(outcome.problem, outcome).status == "optimal"


def market(n, seed=0):
    returns = np.random.default_rng(seed).normal(0.01, 0.05, (60, n))
    return returns, returns.mean(axis=0), np.cov(returns.T)


def long_only_sharpe(mean, covariance):
    """The least y'Sy with m'y = 1 is 1 / ratio^2."""
    y = cp.Variable(len(mean), nonneg=True)
    return cp.Problem(cp.Minimize(cp.quad_form(y, covariance)), [mean @ y == 1]).solve(cp.CLARABEL) ** -0.5


def test_sharpe_ratio_with_a_parameter():
    _, mean, covariance = market(8)
    w, rate = cp.Variable(8), cp.Parameter()
    sharpe = (mean @ w - rate) / cp.sqrt(cp.quad_form(w, covariance))
    problem = cp.Problem(cp.Maximize(np.sqrt(12) * sharpe), [cp.sum(w) == 1, w >= 0])
    for rate.value in (0.0, 0.008):
        check(problem, np.sqrt(12) * long_only_sharpe(mean - rate.value, covariance))
    # When every asset loses, the ratio is quasiconvex, so one asset alone is best.
    rate.value = 0.1
    check(problem, np.sqrt(12) * max((mean - 0.1) / np.sqrt(np.diag(covariance))))


def test_sharpe_ratio_of_few_assets():
    _, mean, covariance = market(7)
    w, held = cp.Variable(7, nonneg=True), cp.Variable(7, boolean=True)
    sharpe = mean @ w / cp.norm(np.linalg.cholesky(covariance).T @ w)
    pairs = [list(pair) for pair in itertools.combinations(range(7), 2) if max(mean[list(pair)]) > 0]
    best = max(long_only_sharpe(mean[pair], covariance[np.ix_(pair, pair)]) for pair in pairs)
    check(cp.Problem(cp.Maximize(sharpe), [cp.sum(w) == 1, w <= held, cp.sum(held) <= 2]), best)
    assert sorted(held.value) == [0] * 5 + [1] * 2


@pytest.mark.parametrize("risk", [lambda r: cp.norm(cp.neg(r)), cp.norm1, lambda r: cp.max(-r)])
def test_sortino_and_other_reward_to_risk_ratios(risk):
    returns, mean, _ = market(4)
    w = cp.Variable(4, nonneg=True)
    least_risk = cp.Problem(cp.Minimize(risk(returns @ w)), [mean @ w == 1]).solve(cp.CLARABEL)
    check(cp.Problem(cp.Maximize(mean @ w / risk(returns @ w)), [cp.sum(w) == 1]), 1 / least_risk)


def test_max_min_beamforming():
    # With at most three users, the semidefinite relaxation has a solution of rank one.
    rng = np.random.default_rng(1)
    channels = rng.normal(size=(3, 4)) + 1j * rng.normal(size=(3, 4))
    lifted, least = cp.Variable((4, 4), hermitian=True), cp.Variable()
    gains = [cp.real(h @ lifted @ h.conj()) >= least for h in channels]
    best = cp.Problem(cp.Maximize(least), [lifted >> 0, cp.real(cp.trace(lifted)) <= 1, *gains]).solve(cp.SCS, eps=1e-9)
    w = cp.Variable(4, complex=True)
    check(cp.Problem(cp.Maximize(cp.min(cp.abs(channels @ w) ** 2)), [cp.norm(w) <= 1]), best)
    check(cp.Problem(cp.Maximize(cp.min(cp.abs(channels @ w))), [cp.sum_squares(w) <= 1]), best**0.5)
    check(cp.Problem(cp.Minimize(cp.sum_squares(w)), [cp.abs(channels @ w) >= 1]), 1 / best)


def test_max_min_sinr_power_control():
    # With a limit on the total power, the best level is 1 over a Perron root.
    gain = np.array([[1.0, 0.1, 0.2], [0.2, 0.8, 0.1], [0.1, 0.3, 1.2]])
    direct, cross = np.diag(gain), gain - np.diag(np.diag(gain))
    p = cp.Variable(3, nonneg=True)
    sinr = cp.multiply(direct, p) / (cross @ p + 0.1)
    best = 1 / max(abs(np.linalg.eigvals((cross + 0.1 / 2) / direct[:, None])))
    check(cp.Problem(cp.Maximize(cp.min(sinr)), [cp.sum(p) <= 2]), best)
    check(
        cp.Problem(cp.Minimize(cp.sum(p)), [sinr >= 2]), np.linalg.solve(np.diag(direct) / 2 - cross, [0.1] * 3).sum()
    )


def test_total_least_squares():
    rng = np.random.default_rng(2)
    a = rng.normal(size=(20, 3))
    b = a @ [1, -2, 0.5] + 0.3 * rng.normal(size=20)
    x, least = cp.Variable(3), linalg.svdvals(np.column_stack([a, b]))[-1]
    check(cp.Problem(cp.Minimize(cp.sum_squares(a @ x - b) / (1 + cp.sum_squares(x)))), least**2)
    check(cp.Problem(cp.Minimize(cp.norm(a @ x - b) / cp.norm(cp.hstack([x, 1])))), least)


def test_rayleigh_quotient_whose_denominator_is_zero_at_the_origin():
    a, b = np.array([[2.0, -3, 0], [-3, 1, 1], [0, 1, -1]]), np.diag([1.0, 2, 3])
    x = cp.Variable(3)
    check(cp.Problem(cp.Maximize(x @ a @ x / (x @ b @ x))), linalg.eigvalsh(a, b)[-1])


def test_trust_region_on_the_sphere():
    a = np.array([[2.0, -3], [-3, 1]])
    angles = np.linspace(0, 2 * np.pi, 20001)
    circle = np.array([np.cos(angles), np.sin(angles)])
    x = cp.Variable(2)
    best = min((circle * (a @ circle)).sum(axis=0) + circle[0])
    check(cp.Problem(cp.Minimize(cp.quad_form(x, a) + x[0]), [cp.norm(x) == 1]), best)


def test_data_envelopment_analysis():
    rng = np.random.default_rng(3)
    inputs, outputs = rng.uniform(1, 9, (6, 2)), rng.uniform(1, 9, (6, 2))
    u, v = cp.Variable(2, nonneg=True), cp.Variable(2, nonneg=True)
    efficiency = (outputs @ u) / (inputs @ v)
    for unit in range(3):
        rows, scale = np.hstack([outputs, -inputs]), [[0, 0, *inputs[unit]]]
        best = -optimize.linprog([*-outputs[unit], 0, 0], rows, np.zeros(6), scale, [1]).fun
        check(cp.Problem(cp.Maximize(efficiency[unit]), [efficiency <= 1]), best)


def test_assortment_for_two_kinds_of_customer():
    rng = np.random.default_rng(4)
    price, appeal = rng.uniform(1, 10, 8), rng.uniform(0.1, 1, (2, 8))
    x = cp.Variable(8, boolean=True)
    choices = [np.array(s) for s in itertools.product((0, 1), repeat=8) if sum(s) <= 3]
    best = max(((appeal * price) @ s / (1 + appeal @ s)).sum() for s in choices)
    check(cp.Problem(cp.Maximize(cp.sum((appeal * price) @ x / (1 + appeal @ x))), [cp.sum(x) <= 3]), best)


def test_densest_subgraph():
    edges = [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (5, 6)]
    x = cp.Variable(7, boolean=True)
    check(cp.Problem(cp.Maximize(sum(x[i] * x[j] for i, j in edges) / cp.sum(x))), 6 / 4)
    assert list(x.value) == [1, 1, 1, 1, 0, 0, 0]


def test_best_fraction_near_pi():
    p, q = cp.Variable(integer=True), cp.Variable(integer=True)
    check(cp.Problem(cp.Minimize(cp.abs(p / q - np.pi)), [p >= 1, p <= 60, q >= 1, q <= 20]), 22 / 7 - np.pi)


def test_triangulation():
    rng = np.random.default_rng(5)
    cameras = [np.column_stack([np.eye(3) + 0.2 * rng.normal(size=(3, 3)), [*rng.normal(size=2), 6]]) for _ in range(3)]
    seen = [c[:2, 3] / c[2, 3] + 0.05 * rng.normal(size=2) for c in cameras]

    def errors(point):
        return [(c[:2, :3] @ point + c[:2, 3]) / (c[2, :3] @ point + c[2, 3]) - u for c, u in zip(cameras, seen)]

    fits = [optimize.least_squares(lambda p: np.concatenate(errors(p)), s, bounds=(-2, 2)) for s in np.eye(3)]
    x = cp.Variable(3, bounds=[-2, 2])
    check(cp.Problem(cp.Minimize(sum(map(cp.sum_squares, errors(x))))), 2 * min(fit.cost for fit in fits))


def test_haverly_pooling():
    # The published optimum of the first of Haverly's problems.
    a, b, to_x, to_y, c_x, c_y = flows = [cp.Variable(bounds=[0, 300]) for _ in range(6)]
    sulphur = cp.Variable(bounds=[1, 3])
    profit = 9 * (to_x + c_x) + 15 * (to_y + c_y) - 6 * a - 16 * b - 10 * (c_x + c_y)
    constraints = [
        a + b == to_x + to_y,
        sulphur * (to_x + to_y) == 3 * a + b,
        sulphur * to_x + 2 * c_x <= 2.5 * (to_x + c_x),
        sulphur * to_y + 2 * c_y <= 1.5 * (to_y + c_y),
        to_x + c_x <= 100,
        to_y + c_y <= 200,
    ]
    check(cp.Problem(cp.Maximize(profit), constraints), 400)
    assert [flow.value for flow in flows] == pytest.approx([0, 100, 0, 100, 0, 100], abs=0.1)


def test_three_points_far_apart_in_a_square():
    points = cp.Variable((3, 2), bounds=[0, 1])
    distances = [cp.norm(points[i] - points[j]) for i, j in itertools.combinations(range(3), 2)]
    check(cp.Problem(cp.Maximize(cp.minimum(*distances))), 6**0.5 - 2**0.5)


def test_induced_norms():
    a = np.random.default_rng(6).normal(size=(4, 3))
    x = cp.Variable(3)
    corners = [np.array(corner) for corner in itertools.product((-1, 1), repeat=3)]
    check(cp.Problem(cp.Maximize(cp.norm1(a @ x)), [cp.abs(x) <= 1]), max(abs(a @ s).sum() for s in corners))
    check(cp.Problem(cp.Maximize(cp.norm_inf(a @ x)), [cp.norm1(x) <= 1]), abs(a).max())


def test_six_hump_camel():
    x, y = cp.Variable(bounds=[-3, 3]), cp.Variable(bounds=[-2, 2])
    camel = (4 - 2.1 * x**2 + x**4 / 3) * x**2 + x * y + (4 * y**2 - 4) * y**2
    check(cp.Problem(cp.Minimize(camel)), -1.0316284535)


def test_return_over_the_largest_drawdown():
    returns = np.random.default_rng(5).normal(0.01, 0.05, (40, 4))
    w = cp.Variable(4, nonneg=True)
    wealth, gain = np.cumsum(returns, axis=0) @ w, returns.mean(axis=0) @ w
    drawdown = cp.max(cp.cummax(wealth) - wealth)
    # Both parts grow in proportion to the weights, so the best ratio is the best gain at a drawdown of 1.
    best = cp.Problem(cp.Maximize(gain), [drawdown <= 1]).solve(cp.CLARABEL)
    problem = cp.Problem(cp.Maximize(gain / drawdown), [cp.sum(w) == 1])
    assert problem.solve(method="qfrac", warm_start=False, time_limit=60) == pytest.approx(best, rel=2e-4)
    assert problem.status == "optimal"
