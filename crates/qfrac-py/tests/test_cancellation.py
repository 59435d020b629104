"""Models whose products cancel, where only the rows make the variables large, through CVXPY and through Pyomo."""

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pytest

import qfrac.cvxpy


def gap(x, y):
    return 0.1 * x - 0.3 * y


# Each gives an objective to minimise and constraints, for a large number `c`. The optima follow from the one `gap`.
MODELS = {
    "band": (lambda x, y, z, c: (-gap(x, y), [z == c, y >= z, y <= z + 1, gap(x, y) ** 2 <= 0.01]), -0.1),
    "narrow band": (lambda x, y, z, c: (-1e5 * gap(x, y), [z == c / 1e5, y == z, gap(x, y) ** 2 <= 1e-10]), -1),
    "outside a band": (
        lambda x, y, z, c: (gap(x, y), [z == c, y == z, gap(x, y) ** 2 >= 0.01, gap(x, y) >= 0, gap(x, y) <= 0.2]),
        0.1,
    ),
    "fit": (lambda x, y, z, c: (0.1 * (x - z) ** 2 + (gap(x, y) - 1) ** 2 + 1, [y + z == c]), 1),
    "denominator": (
        lambda x, y, z, c: (1 / (gap(x, y) ** 2 - 0.02), [z == c, y == z, gap(x, y) >= 0.2, gap(x, y) <= 0.3]),
        1 / 0.07,
    ),
    "defined objective": (lambda x, y, z, c: (z, [y == 0.3, z == (x - c) ** 2, x >= c + y]), 0.09),
    "weighted square": (lambda x, y, z, c: (x - c, [y == 0, z == 0, 0.7 * (x - c) ** 2 <= 0.007]), -0.1),
}
SIZES = [999999.0, 1e8, 3e9 / 7]


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("name", MODELS)
def test_cvxpy(name, size):
    build, value = MODELS[name]
    objective, constraints = build(cp.Variable(), cp.Variable(), cp.Variable(), size)
    problem = cp.Problem(cp.Minimize(objective), constraints)
    assert qfrac.cvxpy.solve(problem, time_limit=60) == pytest.approx(value, rel=2e-4)
    assert problem.status == "optimal"


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("name", MODELS)
def test_pyomo(name, size):
    build, value = MODELS[name]
    model = pyo.ConcreteModel()
    model.v, model.rules = pyo.Var(range(3)), pyo.ConstraintList()
    objective, constraints = build(*model.v.values(), size)
    model.goal = pyo.Objective(expr=objective)
    for constraint in constraints:
        model.rules.add(constraint)
    pyo.assert_optimal_termination(pyo.SolverFactory("asl:qfrac").solve(model, options={"time_limit": 60}))
    assert pyo.value(model.goal) == pytest.approx(value, rel=2e-4)


def test_a_distant_optimum_is_not_lost_behind_a_near_one():
    x, y, is_far = cp.Variable(), cp.Variable(), cp.Variable(boolean=True)
    problem = cp.Problem(cp.Maximize(is_far), [y == 1e8 * is_far, gap(x, y) ** 2 <= 0.01])
    assert qfrac.cvxpy.solve(problem, time_limit=60) == 1


def test_a_well_conditioned_fit_gets_no_new_variables():
    rng = np.random.default_rng(0)
    a, b, x = rng.normal(size=(50, 3)), rng.normal(size=50), cp.Variable(3)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(a @ x - b)))
    assert qfrac.cvxpy.solve(problem) == pytest.approx(np.linalg.lstsq(a, b)[1][0], rel=2e-4)
    assert problem.solver_stats.extra_stats.problem.n == 3


@pytest.mark.parametrize(("least", "variables"), [(1, 2), (1e8, 3)])
def test_an_objective_that_keeps_the_variables_small_spares_a_new_one(least, variables):
    x, y = cp.Variable(), cp.Variable()
    problem = cp.Problem(cp.Minimize(cp.abs(x) ** 2 + cp.abs(y) ** 2), [y >= least, gap(x, y) ** 2 <= 0.01])
    assert qfrac.cvxpy.solve(problem, time_limit=60) == pytest.approx(least**2 + (3 * least - 1) ** 2, rel=2e-4)
    assert problem.solver_stats.extra_stats.problem.n == variables
