"""The translation of random expressions against CVXPY's own evaluation of them."""

import itertools
import os

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

from qfrac.cvxpy._algebra import parts
from qfrac.cvxpy._model import Model

CASES = int(os.environ.get("QFRAC_CASES", "40"))
pytestmark = pytest.mark.filterwarnings("ignore:.*(nonconvex|deprecated)")

rng = np.random.default_rng(0)
A, B = rng.normal(size=(4, 2)), rng.normal(size=(3, 3)) + 1j * rng.normal(size=(3, 3))

# Each takes a 2 by 3 matrix.
ATOMS = [
    lambda x: x[1, ::-1],
    lambda x: x[-1, -2],
    lambda x: x[[1, 0], [2, 2]],
    lambda x: x[np.array([[True, False, True], [False, True, True]])],
    lambda x: x[:, None, 1:],
    lambda x: cp.reshape(x, (3, 2), order="C") + cp.reshape(x, (3, 2), order="F") - 2 * x.T,
    lambda x: cp.hstack([x, np.ones((2, 1)), x[:, :1]]),
    lambda x: cp.vstack([x, x[0], np.arange(3)]),
    lambda x: cp.bmat([[x, x], [-x, np.ones((2, 3))]]),
    lambda x: cp.concatenate([x, 2 * x], axis=1),
    lambda x: cp.diag(x[0]) + cp.diag(x[1, :2], 1),
    lambda x: cp.diag(x[:, 1:]) + cp.trace(x[:, :2]),
    lambda x: cp.upper_tri(x.T @ x),
    lambda x: cp.trace(x @ x.H),
    lambda x: x + x[0] + x[:, :1] + x[0, 0],
    lambda x: cp.sum(x, axis=0) + cp.sum(x, axis=1, keepdims=True) + cp.mean(x),
    lambda x: cp.sum(cp.broadcast_to(x, (4, 2, 3)), axis=(0, 2)),
    lambda x: cp.transpose(cp.broadcast_to(x, (4, 2, 3)), (1, 2, 0)),
    lambda x: cp.broadcast_to(x, (4, 2, 3)) @ x.T,
    lambda x: cp.cumsum(x, axis=1) + cp.cumsum(x, axis=0) + cp.cumsum(x[0]),
    lambda x: cp.cummax(cp.abs(x), axis=1) + cp.cummax(cp.abs(x), axis=0),
    lambda x: cp.diff(x, axis=1),
    lambda x: A @ x @ B,
    lambda x: sparse.csc_matrix(A) @ x @ sparse.csr_array(B),
    lambda x: A[0] @ x + x[0] @ B + B @ x[1] + (x @ B[0])[0] + B[1] @ x[0],
    lambda x: x[:, 0] @ x + (x @ x[0])[1] + x[0] @ x[1],
    lambda x: cp.multiply(x, x[::-1]) + cp.multiply(sparse.csr_array(B[:2]), x) / 3,
    lambda x: cp.outer(x[0], x[:, 1]),
    lambda x: cp.vdot(x, B[:2]),
    lambda x: cp.kron(A, x),
    lambda x: cp.kron(x, A),
    lambda x: cp.convolve(A[:, 0], x[0]),
    lambda x: x / x[::-1, ::-1] + B[:2] / x + x / (2 - 1j),
    lambda x: cp.conj(x) * 1j + cp.real(x) + 2 * cp.imag(x),
    lambda x: cp.quad_form(x[0] - 1, B + B.conj().T),
    lambda x: cp.quad_form(x[:1].T, sparse.diags_array([1.0, -2, 3])),
    lambda x: cp.quad_over_lin(x, 9 + cp.real(x[0, 0])) + cp.sum_squares(x),
    lambda x: cp.norm(x, "fro") + cp.norm(x, 1) + cp.norm(x, "inf") + cp.norm(x, 2, axis=0),
    lambda x: cp.abs(x) ** 2 + cp.abs(x) ** 3 + cp.abs(x) ** -1.5 + cp.abs(x) ** 0 + cp.abs(x) ** -2,
    lambda x: cp.max(cp.real(x), axis=1) - cp.min(cp.real(x), axis=1) * cp.ptp(cp.real(x)),
    lambda x: cp.maximum(cp.real(x), 0.1, cp.real(x[0])) + cp.neg(cp.real(x)),
    lambda x: cp.prod(cp.real(x), axis=1) + cp.std(cp.real(x)) + cp.var(cp.real(x)),
    lambda x: cp.exp(cp.Parameter(value=0.3)) * x,
]


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("k", range(len(ATOMS)))
def test_atoms(k, is_complex):
    x, rng = cp.Variable((2, 3), complex=is_complex), np.random.default_rng(k)
    x.value = rng.normal(size=(2, 3)) + (1j * rng.normal(size=(2, 3)) if is_complex else 0)
    expression = ATOMS[k](x)
    model = Model(cp.Problem(cp.Minimize(0), [expression == 0]))
    point = model.variables[x.id].current()
    values = [complex(*(part.value(point) for part in parts(z))) for z in model.entries(expression).flat]
    expected = expression.value.toarray() if sparse.issparse(expression.value) else np.asarray(expression.value)
    assert values == pytest.approx(list(expected.flat), rel=1e-10, abs=1e-12)


def random_scalar(rng, x, depth):
    """A function of `x` that is defined on the whole box from -1 to 1."""
    if depth == 0:
        return rng.integers(-4, 5, x.size) / 2 @ x + rng.integers(-3, 4) / 2

    def inner():
        return random_scalar(rng, x, rng.integers(depth))

    def divisor():
        positive = [
            lambda: 3 + rng.choice([-1, 1], x.size) @ x,
            lambda: 0.5 + cp.abs(inner()),
            lambda: 1 + cp.square(inner()),
            lambda: cp.norm(cp.hstack([inner(), 1])),
            lambda: cp.maximum(inner(), 0.5),
            lambda: 3 - cp.norm(x),
        ]
        return rng.choice([-1, 1]) * rng.choice(positive)()

    forms = [
        lambda: inner() + inner(),
        lambda: inner() - inner(),
        lambda: inner() * inner(),
        lambda: inner() / divisor(),
        lambda: inner() / divisor(),
        lambda: cp.square(inner()),
        lambda: cp.abs(inner()),
        lambda: cp.maximum(inner(), inner(), inner()),
        lambda: cp.minimum(inner(), inner()),
        lambda: cp.norm(cp.hstack([inner(), inner()])),
        lambda: cp.sqrt(cp.abs(divisor())),
    ]
    return rng.choice([-2, -1, 1, 0.5]) * rng.choice(forms)() + rng.integers(-1, 2)


def solve(objective, constraints, **options):
    problem = cp.Problem(objective, constraints)
    problem.solve(method="qfrac", warm_start=False, time_limit=60, **options)
    return problem


@pytest.mark.parametrize("seed", range(CASES))
def test_no_auxiliary_can_cheat(seed):
    """With `x` pinned by rows that give no bounds, the least and the largest value must both be the true one."""
    rng, x = np.random.default_rng(seed), cp.Variable(2, bounds=[-1, 1])
    expression = random_scalar(rng, x, 3)
    x.value = point = rng.integers(-3, 4, 2) / 8
    value, rows = float(expression.value), np.array([[1, 1], [1, -1]])
    pinned, t = [rows @ x == rows @ point], cp.Variable()
    for problem in (
        solve(cp.Minimize(expression), pinned),
        solve(cp.Maximize(expression), pinned),
        solve(cp.Minimize(t), [*pinned, expression <= t]),
        solve(cp.Maximize(t), [*pinned, expression >= t]),
        solve(cp.Minimize(t), [*pinned, expression == t]),
    ):
        assert (problem.status, problem.value) == ("optimal", pytest.approx(value, rel=2e-4, abs=1e-5)), expression


@pytest.mark.filterwarnings("ignore:.*node_limit")
@pytest.mark.parametrize("seed", range(CASES))
def test_no_point_is_cut_off(seed):
    """No feasible sample beats the bound, and the answer is feasible."""
    rng, x = np.random.default_rng([seed, 1]), cp.Variable(2, bounds=[-1, 1])
    objective, limited = random_scalar(rng, x, 3), random_scalar(rng, x, 2)
    samples = []
    for x.value in np.clip(rng.uniform(-1.3, 1.3, (100, 2)), -1, 1):
        samples.append((float(objective.value), float(limited.value)))
    values, levels = np.transpose(samples)
    limit = np.median(levels) + 1e-3
    for sense, direction in ((1, cp.Minimize), (-1, cp.Maximize)):
        problem = solve(direction(objective), [limited <= limit], node_limit=200)
        assert problem.solver_stats.extra_stats.status in ("optimal", "node_limit"), problem
        assert sense * problem.solver_stats.extra_stats.bound <= min(sense * values[levels <= limit]) + 1e-9, problem
        assert limited.value <= limit + 1e-5, problem


@pytest.mark.parametrize("seed", range(CASES))
def test_against_enumeration(seed):
    """In whole numbers, with a further denominator that is zero at some of the points."""
    rng, v = np.random.default_rng([seed, 2]), cp.Variable(2, integer=True, bounds=[-2, 2])
    divisor = rng.choice([-1, 1]) * [v[0] + 2, cp.norm(v), cp.sum_squares(v), cp.norm1(v), 2 - cp.max(v)][seed % 5]
    objective, limited = random_scalar(rng, v / 2, rng.integers(3)) / divisor, random_scalar(rng, v / 2, 2)
    samples = []
    for v.value in map(np.array, itertools.product(range(-2, 3), repeat=2)):
        if divisor.value:
            samples.append((float(objective.value), float(limited.value)))
    values, levels = np.transpose(samples)
    limit = np.median(levels) + 1e-3
    for best, direction in ((min, cp.Minimize), (max, cp.Maximize)):
        problem = solve(direction(objective), [limited <= limit])
        expected = pytest.approx(best(values[levels <= limit]), rel=2e-4, abs=1e-6)
        assert (problem.status, problem.value) == ("optimal", expected), problem
