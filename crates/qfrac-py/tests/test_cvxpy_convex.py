"""On convex models the bridge agrees with CVXPY's own solvers."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

import qfrac.cvxpy  # noqa: F401

rng = np.random.default_rng(0)
A, b, c = rng.normal(size=(8, 4)), rng.normal(size=8), rng.normal(size=4)
M, S = rng.normal(size=(3, 3)), A.T @ A
Z = M + 1j * rng.normal(size=(3, 3))

MODELS = {
    "linear": lambda x: (cp.Maximize(c @ x), [A @ x <= 1, x >= -2, x <= [1, np.inf, 2, 3]]),
    "least squares": lambda x: (cp.Minimize(cp.sum(cp.square(A @ x - b))), []),
    "lasso": lambda x: (cp.Minimize(cp.sum_squares(sparse.csr_array(A) @ x - b) + 0.7 * cp.norm1(x)), []),
    "chebyshev": lambda x: (cp.Minimize(cp.norm_inf(A @ x - b) + 3), []),
    "norm": lambda x: (cp.Minimize(cp.norm(A @ x - b)), [cp.sum(x) == 1, cp.norm1(x) <= 1.2]),
    "hinge": lambda x: (cp.Minimize(cp.sum(cp.pos(1 - cp.multiply(np.sign(b), A @ x))) + cp.sum_squares(x)), []),
    "markowitz": lambda x: (cp.Maximize(c @ x - cp.quad_form(x, S)), [cp.sum(x) == 1, x >= 0]),
    "risk limit": lambda x: (cp.Maximize(c @ x), [cp.quad_form(x, S) <= 2]),
    "cone": lambda x: (cp.Minimize(c @ x), [cp.SOC(3 + x[0] / 9, A @ x - b), cp.NonNeg(x[1])]),
    "facility": lambda x: (cp.Minimize(cp.sum(cp.norm(A - x[None, :], axis=1))), []),
    "circle": lambda x: (cp.Minimize(cp.max(cp.norm(A - x[None, :], axis=1))), []),
    "roots": lambda x: (cp.Maximize(cp.sum(cp.sqrt(x)) - x[0]), [np.arange(1, 5) @ x <= 1]),
    "inverses": lambda x: (cp.Minimize(np.arange(1, 5) @ cp.inv_pos(x)), [cp.sum(x) <= 1]),
    "stock": lambda x: (cp.Minimize(cp.sum(3 * cp.inv_pos(x) + x)), []),
    "perspective": lambda x: (cp.Minimize(cp.quad_over_lin(x[:3] - 1, x[3]) + x[3] + cp.norm1(x)), []),
    "powers": lambda x: (cp.Minimize(x[0] ** 4 + x[1] ** 3 + x[2] ** 1.5 + x[3] ** -2 + c @ x), [cp.abs(x) <= 2]),
    "total variation": lambda x: (cp.Minimize(cp.tv(x) + cp.sum_squares(cp.cumsum(x) - c)), []),
    "worst case": lambda x: (cp.Maximize(cp.min(cp.minimum(A @ x + b, 1 - cp.square(A @ x)))), []),
}


def agree(problem, solver=cp.CLARABEL):
    expected = problem.solve(solver)
    assert problem.solve(method="qfrac", warm_start=False, time_limit=60) == pytest.approx(expected, rel=1e-4, abs=1e-6)
    assert problem.status == "optimal"
    assert all(np.max(constraint.residual) < 1e-6 for constraint in problem.constraints)


@pytest.mark.parametrize("name", MODELS)
def test_models(name):
    agree(cp.Problem(*MODELS[name](cp.Variable(4))))


@pytest.mark.filterwarnings("ignore:.*sparse")
@pytest.mark.parametrize(
    "attributes",
    [
        *({name: True} for name in ("nonneg", "nonpos", "pos", "neg", "symmetric", "diag")),
        *({name: True} for name in ("complex", "imag", "hermitian")),
        {"bounds": [-0.2, np.abs(M) / 2]},
        {"bounds": [cp.Parameter(value=0.1), None]},
        {"sparsity": ([0, 2, 2], [1, 0, 2])},
    ],
    ids=lambda attributes: next(iter(attributes)),
)
def test_attributes(attributes):
    x = cp.Variable((3, 3), **attributes)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - (Z if x.is_complex() else M))))
    problem.solve(cp.CLARABEL)
    expected = x.value
    agree(problem)
    assert type(x.value) is type(expected)
    assert cp.sum_squares(x - expected).value < 1e-4
    # Now it starts from the values that it left.
    assert problem.solve(method="qfrac") == pytest.approx(problem.objective.value)


@pytest.mark.parametrize(
    "attributes", [{"boolean": True}, {"integer": True}, {"integer": [(0, 1), (1, 0)]}, {"boolean": [(1,), (0,)]}]
)
def test_whole_variables(attributes):
    x = cp.Variable((2, 2), **attributes)
    target = np.array([[0.3, 2.6], [-1.2, 0.9]])
    agree(cp.Problem(cp.Minimize(cp.sum(cp.abs(x - target))), [cp.abs(x) <= 5]), cp.SCIPY)
