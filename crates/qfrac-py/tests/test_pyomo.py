"""Models written in Pyomo and solved through AMPL's protocol, against optima that are known without qfrac."""

import itertools
import json
import math
import os
import signal
import subprocess

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.common.errors import ApplicationError
from pyomo.opt import TerminationCondition
from scipy.optimize import linprog, minimize

MEAN = np.array([0.08, 0.12, 0.10, 0.05])
COVARIANCE = np.array([[4, 0.6, 1, 0], [0.6, 9, 1.2, 0.3], [1, 1.2, 6, 0.2], [0, 0.3, 0.2, 2]]) / 100


def solve(model, **options):
    results = pyo.SolverFactory("asl:qfrac").solve(model, options=options, load_solutions=False)
    if len(results.solution) and results.solution(0).variable:
        model.solutions.load_from(results)
    return results.solver


def optimum(model, **options):
    """The objective at the returned point, which must be optimal and meet every constraint."""
    solver = solve(model, **options)
    assert solver.termination_condition == TerminationCondition.optimal, solver.message
    for constraint in model.component_data_objects(pyo.Constraint):
        assert constraint.slack() >= -1e-6, constraint.name
    return pyo.value(model.goal)


def close(value):
    return pytest.approx(value, rel=2e-4, abs=1e-6)


def plane(goal, *constraints, x=(None, None), y=(None, None), sense=pyo.minimize):
    """A model in x and y, from functions of the two."""
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=x), pyo.Var(bounds=y)
    model.goal = pyo.Objective(expr=goal(model.x, model.y), sense=sense)
    model.rule = pyo.ConstraintList()
    for constraint in constraints:
        model.rule.add(constraint(model.x, model.y))
    return model


def qfrac(*arguments, **keywords):
    return subprocess.run(["qfrac", *map(str, arguments)], capture_output=True, text=True, check=False, **keywords)


def saved(model, folder):
    model.write(str(folder / "model.nl"), io_options={"symbolic_solver_labels": True})
    return folder / "model.nl"


def sharpe(riskless):
    model = pyo.ConcreteModel()
    model.w = pyo.Var(range(4), within=pyo.NonNegativeReals)
    model.budget = pyo.Constraint(expr=sum(model.w.values()) == 1)
    pairs = itertools.product(range(4), repeat=2)
    model.variance = pyo.Expression(expr=sum(COVARIANCE[i, j] * model.w[i] * model.w[j] for i, j in pairs))
    excess = sum(MEAN[i] * model.w[i] for i in range(4)) - riskless
    model.goal = pyo.Objective(expr=excess / pyo.sqrt(model.variance), sense=pyo.maximize)
    return model


def test_sharpe_ratio():
    model = sharpe(0.02)
    tangency = np.linalg.solve(COVARIANCE, MEAN - 0.02)
    assert optimum(model) == close(math.sqrt((MEAN - 0.02) @ tangency))
    assert [w.value for w in model.w.values()] == pytest.approx(tangency / tangency.sum(), abs=1e-2)


def test_sharpe_ratio_when_every_asset_loses():
    assert optimum(sharpe(0.2)) == close(max((MEAN - 0.2) / np.sqrt(np.diag(COVARIANCE))))


def test_data_envelopment_analysis():
    inputs = np.array([[20, 300], [30, 200], [40, 100], [20, 200], [10, 400]], float)
    outputs = np.array([[100, 4], [110, 2], [90, 5], [100, 3], [95, 6]], float)
    model = pyo.ConcreteModel()
    model.u = pyo.Var(range(2), within=pyo.NonNegativeReals)
    model.v = pyo.Var(range(2), within=pyo.NonNegativeReals)

    def efficiency(k):
        return sum(outputs[k, i] * model.u[i] for i in range(2)) / sum(inputs[k, i] * model.v[i] for i in range(2))

    model.at_most_one = pyo.Constraint(range(5), rule=lambda _, k: efficiency(k) <= 1)
    model.goal = pyo.Objective(expr=efficiency(0), sense=pyo.maximize)
    linear = linprog([*-outputs[0], 0, 0], np.hstack([outputs, -inputs]), np.zeros(5), [[0, 0, *inputs[0]]], [1])
    assert optimum(model) == close(-linear.fun)


def test_assortment():
    price, appeal = [12, 10, 9, 7, 6, 4], [0.2, 0.5, 0.3, 1.1, 0.9, 2.0]

    def revenue(offer):
        return sum(price[i] * appeal[i] * offer[i] for i in range(6)) / (
            1 + sum(appeal[i] * offer[i] for i in range(6))
        )

    model = pyo.ConcreteModel()
    model.offer = pyo.Var(range(6), within=pyo.Binary)
    model.shelf = pyo.Constraint(expr=sum(model.offer.values()) <= 3)
    model.goal = pyo.Objective(expr=revenue(model.offer), sense=pyo.maximize)
    assert optimum(model) == close(max(revenue(s) for s in itertools.product([0, 1], repeat=6) if sum(s) <= 3))
    assert {offer.value for offer in model.offer.values()} == {0, 1}


def test_order_quantities_as_a_sum_of_ratios():
    ordering, holding = np.array([400.0, 90.0, 250.0]), np.array([1.0, 2.5, 0.4])
    model = pyo.ConcreteModel()
    model.size = pyo.Var(range(3), bounds=(1, 100), initialize=50)
    cost = sum(ordering[i] * model.size[i] ** -1 + holding[i] * model.size[i] for i in range(3))
    model.goal = pyo.Objective(expr=cost)
    assert optimum(model) == close(2 * np.sqrt(ordering * holding).sum())


def test_triangulation():
    def error(x, y):
        return (x / y - 0.32) ** 2 + ((x - 2) / (y + 1) + 0.25) ** 2 + ((y - 3) / (5 - x) - 0.1) ** 2

    starts = itertools.product([-1, 1, 3], [1, 4, 8])
    best = min(minimize(lambda p: error(*p), start, bounds=[(-2, 4), (1, 9)], tol=1e-14).fun for start in starts)
    assert optimum(plane(error, x=(-2, 4), y=(1, 9))) == close(best)


def test_objective_defined_by_an_equality():
    model = plane(lambda x, y: 3 - 2 * y, lambda x, y: y == x / (x**2 + 1), x=(0, 3), y=(0, None))
    assert optimum(model) == close(2)
    assert (model.x.value, model.y.value) == pytest.approx((1, 0.5), abs=1e-2)


def test_power_control_by_an_epigraph_variable():
    gain, noise = np.array([[1.0, 0.2, 0.1], [0.3, 0.8, 0.2], [0.1, 0.4, 1.2]]), 0.1
    model = pyo.ConcreteModel()
    model.power, model.worst = pyo.Var(range(3), bounds=(0, 2)), pyo.Var()
    model.budget = pyo.Constraint(expr=sum(model.power.values()) <= 2)

    @model.Constraint(range(3))
    def link(m, i):
        return m.worst <= gain[i, i] * m.power[i] / (noise + sum(gain[i, j] * m.power[j] for j in range(3) if j != i))

    model.goal = pyo.Objective(expr=model.worst, sense=pyo.maximize)
    coupling = (gain - np.diag(np.diag(gain)) + noise / 2) / np.diag(gain)[:, None]
    assert optimum(model) == close(1 / max(np.linalg.eigvals(coupling).real))


def test_a_blend_that_is_best_not_made(tmp_path):
    sulphur, cost, limit, price = [3, 1], [6, 16], [2.5, 1.5], [9, 13]
    model = pyo.ConcreteModel()
    model.flow = pyo.Var(range(2), range(2), within=pyo.NonNegativeReals)
    made = [model.flow[0, k] + model.flow[1, k] for k in range(2)]
    model.demand = pyo.Constraint(range(2), rule=lambda _, k: made[k] <= 100)

    @model.Constraint(range(2))
    def quality(m, k):
        return sum(sulphur[i] * m.flow[i, k] for i in range(2)) / made[k] <= limit[k]

    profit = sum((price[k] - cost[i]) * model.flow[i, k] for i, k in model.flow)
    model.goal = pyo.Objective(expr=profit, sense=pyo.maximize)
    # At their limits the blends cost 8.5 and 13.5 a unit.
    assert optimum(model, certificate=tmp_path / "proof") == close(50)
    assert 0 < pyo.value(made[1]) < 0.01
    assert qfrac("verify", saved(model, tmp_path), tmp_path / "proof").returncode == 0


def test_integers_keep_their_places():
    model = plane(lambda x, y: (x - 1.4) ** 2 + (y - 2.6) ** 2, x=(-5, 5), y=(-5, 5))
    model.y.domain = pyo.Integers
    model.a, model.b = pyo.Var(within=pyo.Integers, bounds=(0, 9)), pyo.Var(bounds=(0, 9))
    model.c, model.d, model.e = pyo.Var(within=pyo.Binary), pyo.Var(within=pyo.Integers), pyo.Var()
    for rule in [model.a**2 >= 5, model.b**2 >= 2.25, model.c >= 0.2, model.d >= -3.5, model.e >= 0.25]:
        model.rule.add(rule)
    model.goal.expr += model.a + model.b + model.c + model.d + model.e
    assert optimum(model) == close(0.16 + 3 + 1.5 + 1 - 3 + 0.25)


SMALL_MODELS = {
    "negative denominator": (plane(lambda x, y: (x**2 + 4) / -x, x=(-5, -1)), 4),
    "negative denominator that touches zero": (plane(lambda x, y: -(x**2 + 4) / x, x=(-5, 0)), 4),
    "zero at the origin": (plane(lambda x, y: (x**2 - 4 * x * y + y**2) / (x**2 + y**2), x=(0, 1), y=(0, 1)), -1),
    "zero that two constraints imply": (
        plane(lambda x, y: (x**2 + 4) / (x + y), lambda x, y: x + 2 * y >= 0, lambda x, y: x - 2 * y >= 0, y=(-9, 0)),
        4,
    ),
    "constraint on the negative side": (plane(lambda x, y: (x + 1) ** 2, lambda x, y: 1 / x <= 0.5, x=(-3, 3)), 0),
    "sum of ratios in a constraint": (
        plane(lambda x, y: x + y, lambda x, y: 1 / x + 4 / y <= 1, x=(1, 9), y=(1, 9)),
        9,
    ),
    "distances": (plane(lambda x, y: pyo.sqrt(x**2 + (y - 1) ** 2) + ((x - 4) ** 2 + (y - 4) ** 2) ** 0.5), 5),
    "least absolute values": (plane(lambda x, y: abs(x - 1) + abs(x - 2) + abs(x - 7)), 6),
    "largest absolute value": (plane(lambda x, y: -abs(x - 1) - abs(x + y), x=(-2, 3), y=(0, 1)), -6),
    "map coordinates": (
        plane(lambda x, y: x - 5432100.9, lambda x, y: (x - 5432100.9) ** 2 + (y - 612345.6) ** 2 <= 0.01),
        -0.1,
    ),
    "far data": (plane(lambda x, y: (x - 5432100.9) ** 2 + (x - 5432101.9) ** 2), 0.5),
    "concave root": (plane(lambda x, y: x - 4 * pyo.sqrt(x), x=(-9, 9)), -4),
}


@pytest.mark.parametrize("name", SMALL_MODELS)
def test_small_models(name):
    model, value = SMALL_MODELS[name]
    assert optimum(model) == close(value)


def hard():
    """A dense box problem that no root relaxation closes."""
    weights = np.random.default_rng(1).integers(-50, 51, (80, 80))
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(80), bounds=(-1, 1))
    pairs = itertools.combinations(range(80), 2)
    model.goal = pyo.Objective(expr=sum(int(weights[i, j]) * model.x[i] * model.x[j] for i, j in pairs))
    return model


def share_of_nothing():
    """Multiplied through, the constraint holds at the origin, and nowhere else."""
    return plane(lambda x, y: x + y, lambda x, y: x / (x + y) >= 2, x=(0, 1), y=(0, 1))


STATUSES = [
    ("infeasible", "infeasible", lambda: plane(lambda x, y: x, lambda x, y: x / y >= 3, x=(0, 2), y=(1, 2)), {}),
    ("unbounded", "unbounded", lambda: plane(lambda x, y: -x / y, x=(0, None), y=(1, 2)), {}),
    ("not_attained", "maxIterations", lambda: plane(lambda x, y: (x + 2) / (x + 1), x=(0, None)), {}),
    ("ill_posed", "internalSolverError", lambda: plane(lambda x, y: 1 / x, x=(-1, 2)), {}),
    ("ill_posed", "internalSolverError", lambda: plane(lambda x, y: 1 / x, x=(0, 2)), {"domain": "all"}),
    ("ill_posed", "internalSolverError", share_of_nothing, {}),
    ("feasible", "maxIterations", hard, {"method": "local"}),
    ("time_limit", "maxIterations", hard, {"time_limit": 0}),
    ("node_limit", "maxIterations", hard, {"node_limit": 1}),
    ("memory_limit", "maxIterations", hard, {"memory_limit": 0}),
    ("numerical_limit", "maxIterations", lambda: plane(lambda x, y: x, lambda x, y: x**2 <= y), {}),
]


@pytest.mark.parametrize(("status", "condition", "model", "options"), STATUSES, ids=[case[0] for case in STATUSES])
def test_statuses(status, condition, model, options):
    solver = solve(model(), **options)
    assert status in solver.message.split(";")[0]
    assert solver.termination_condition == condition


def test_an_interrupted_solve_leaves_its_best_point(tmp_path):
    command = ["qfrac", saved(hard(), tmp_path), "-AMPL", "time_limit=100"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stderr.readline()
        process.send_signal(signal.SIGINT)
        process.communicate()
    assert process.returncode == 0
    assert (tmp_path / "model.sol").read_text().split()[-1] in ("401", "471")


def test_the_positive_domain_takes_denominators_as_written():
    assert optimum(plane(lambda x, y: 1 / x, x=(-1, 2)), domain="positive") == close(0.5)


def test_a_refusal_names_the_expression(caplog):
    model = plane(lambda x, y: x, lambda x, y: pyo.exp(x) <= y)
    with pytest.raises(ApplicationError):
        pyo.SolverFactory("asl:qfrac").solve(model, symbolic_solver_labels=True)
    assert "constraint rule[1]: exp(x) is not supported" in caplog.text


def test_options_come_from_the_environment_and_the_command_line(tmp_path):
    stub = saved(sharpe(0.02), tmp_path).with_suffix("")
    environment = os.environ | {"qfrac_options": f"outlev 0 timelimit = 0 certificate='{tmp_path}/a proof'"}
    assert "time_limit" in qfrac(stub, "-AMPL", env=environment).stdout
    assert "optimal" in qfrac(stub, "-AMPL", "time_limit=100", env=environment).stdout
    assert qfrac("verify", stub.with_suffix(".nl"), tmp_path / "a proof").returncode == 0
    for word, complaint in [("speed=1", "no option speed"), ("rel_gap=x", "rel-gap"), ("threads", "needs a value")]:
        refused = qfrac(stub, "-AMPL", word)
        assert refused.returncode == 2 and complaint in refused.stderr
        assert not stub.with_suffix(".sol").exists()
    assert "time_limit" in qfrac("-=").stdout


def test_a_saved_model_is_solved_converted_and_bounded(tmp_path):
    path = saved(plane(lambda x, y: y, lambda x, y: y == x / (x**2 + 1), x=(0, 3), sense=pyo.maximize), tmp_path)
    result = json.loads(qfrac("solve", path, "--json").stdout)
    assert result["variables"] == pytest.approx({"x": 1, "y": 0.5}, abs=1e-2)
    assert result["x"] == list(result["variables"].values())
    assert "\ny  0.5" in qfrac("solve", path).stdout

    converted = json.loads(qfrac("solve", "-", "--json", input=qfrac("convert", path).stdout).stdout)
    assert (converted["objective"], list(converted["variables"])) == (close(0.5), ["x"])
    assert json.loads(qfrac("bound", path, "--relaxation", "dnn", "--json").stdout)["bound"] == close(0.5)

    path.with_suffix(".col").write_text("x\n")
    assert "model.col: has 1 names, but the model has 2 variables" in qfrac("solve", path).stderr


def test_a_certificate_must_hold_for_the_model(tmp_path):
    path = saved(share_of_nothing(), tmp_path)
    converted = qfrac("convert", path)
    assert "the denominator x + y in constraint rule[1] may be zero" in converted.stderr
    assert qfrac("solve", "-", "--certificate", tmp_path / "proof", input=converted.stdout).returncode == 0
    assert qfrac("verify", path, tmp_path / "proof").returncode == 1


def test_a_square_of_distant_variables_keeps_its_digits():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(), pyo.Var(bounds=(5432100.9, 5432101.9))
    model.near = pyo.Constraint(expr=(0.1 * model.x - 0.3 * model.y) ** 2 <= 0.01)
    model.goal = pyo.Objective(expr=0.1 * model.x - 0.3 * model.y, sense=pyo.maximize)
    assert optimum(model) == pytest.approx(0.1, rel=1e-4)
