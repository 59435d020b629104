"""Importing this lets CVXPY solve by `problem.solve(method="qfrac", **options)`. docs/cvxpy.md is the manual."""

from __future__ import annotations

import math
import warnings
from typing import TYPE_CHECKING, Any

try:
    import cvxpy
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("qfrac.cvxpy needs CVXPY: pip install cvxpy", name=error.name) from error

from cvxpy.problems.problem import SolverStats
from cvxpy.reductions.solution import Solution

from qfrac._options import Options
from qfrac.cvxpy._model import Model
from qfrac.cvxpy._runs import Runs
from qfrac.cvxpy._search import Outcome, Search
from qfrac.cvxpy._terms import Point

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["Outcome", "solve"]

# Every other status is `user_limit`.
_STATUSES = {
    "optimal": "optimal",
    "not_attained": "optimal_inaccurate",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
}


def solve(
    problem: Any,
    *,
    certificate: bool = True,
    warm_start: bool = True,
    verbose: bool = False,
    **options: Unpack[Options],
) -> float | None:
    """Solves a CVXPY problem globally, fills in its status, value and variables, and returns the value.

    `problem.solver_stats.extra_stats` is then an `Outcome`, with the bound and the certificate. With `warm_start`,
    the search starts from the variables' values. What qfrac cannot state exactly raises `qfrac.UnsupportedError`.
    """
    runs, model = Runs(options, verbose), Model(problem)
    start = {column: x for variable in model.variables.values() for column, x in variable.current().items()}
    search = Search(model, runs, certificate, start if warm_start and len(start) == len(model.columns) else None)
    outcome = search.run()
    _fill_in(model, outcome, search.point)
    if outcome.status not in ("optimal", "infeasible", "unbounded"):
        cause = f": {outcome.message}" if outcome.message else ""
        warnings.warn(f"qfrac ended with the status {outcome.status}{cause}", stacklevel=3)
    value: float | None = problem.value
    return value


def _fill_in(model: Model, outcome: Outcome, point: Point | None) -> None:
    """As `Problem.unpack`, which knows no limit without a point, and would leave an earlier solve's duals."""
    problem, status = model.problem, _STATUSES.get(outcome.status, "user_limit")
    value = {"infeasible": model.sense * math.inf, "unbounded": -model.sense * math.inf}.get(status, outcome.objective)
    values = {} if point is None else {key: variable.value(point) for key, variable in model.variables.items()}
    for key, variable in model.variables.items():
        variable.source.save_value(values.get(key))
    for constraint in problem.constraints:
        for dual in constraint.dual_variables:
            dual.save_value(None)
    problem._status, problem._value = status, value
    problem._solution = Solution(status, value, values, {}, {})
    problem._solver_stats = SolverStats("QFRAC", outcome.seconds, None, outcome.nodes)
    problem._solver_stats.extra_stats = outcome


cvxpy.Problem.register_solve("qfrac", solve)
