"""SCIP and Gurobi behind one interface, each on one thread. Only their solve call is timed."""

import time
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np

from problem import Answer, Array, NotRun

# The objective falls without limit if any point is feasible, and the solver has not said whether one is.
UNDECIDED = "infeasible_or_unbounded"


class Backend(ABC):
    """A model, which starts empty. `x` are the problem's own variables, whose values an answer gives."""

    def __init__(self) -> None:
        self.x: list[Any] = []

    def linear(self, row: Array) -> Any:
        return self.total([c * x for c, x in zip(row[1:].tolist(), self.x, strict=True) if c]) + float(row[0])

    def function(self, form: Array) -> Any:
        doubled = 2 * np.triu(form) - np.diag(np.diag(form))
        quad = doubled[1:, 1:]
        terms = [float(quad[i, j]) * self.x[i] * self.x[j] for i, j in zip(*np.nonzero(quad), strict=True)]
        return self.total(terms) + self.linear(doubled[0])

    def named(self, expression: Any, lower: float, upper: float) -> Any:
        """A new variable that equals the expression."""
        variable = self.variable(lower, upper)
        self.require(expression == variable)
        return variable

    def minimise(self, objective: Any, seconds: float, abs_gap: float, rel_gap: float) -> Answer:
        """Where the solver cannot tell infeasible from unbounded, a search for any point decides, on the same clock."""
        first = self._optimise(objective, seconds, abs_gap, rel_gap)
        if first.status != UNDECIDED:
            return first
        spent = first.seconds or 0
        search = self._optimise(self.total([]), max(seconds - spent, 0), abs_gap, rel_gap)
        # A constant objective is not unbounded.
        status = {"optimal": "unbounded", UNDECIDED: "infeasible"}.get(search.status, search.status)
        message = f"{first.message}, then without the objective {search.message}"
        return replace(search, status=status, seconds=spent + (search.seconds or 0), bound=None, message=message)

    @abstractmethod
    def variable(self, lower: float, upper: float, integer: bool = False) -> Any: ...

    @abstractmethod
    def total(self, terms: list[Any]) -> Any: ...

    @abstractmethod
    def require(self, constraint: Any) -> None: ...

    @abstractmethod
    def keep_products(self) -> None:
        """Stops the solver from replacing products of binaries by linear rows."""

    @abstractmethod
    def _optimise(self, objective: Any, seconds: float, abs_gap: float, rel_gap: float) -> Answer: ...


def _kind(lower: float, upper: float, integer: bool) -> str:
    """The letter by which both solvers know a variable's type."""
    return "C" if not integer else "B" if (lower, upper) == (0, 1) else "I"


class Scip(Backend):
    def __init__(self) -> None:
        import pyscipopt

        self.library: Any = pyscipopt
        self.model = self.library.Model()
        self.model.hideOutput()
        super().__init__()

    def variable(self, lower: float, upper: float, integer: bool = False) -> Any:
        infinity = self.model.infinity()
        return self.model.addVar(lb=max(lower, -infinity), ub=min(upper, infinity), vtype=_kind(lower, upper, integer))

    def total(self, terms: list[Any]) -> Any:
        return self.library.quicksum(terms)

    def require(self, constraint: Any) -> None:
        self.model.addCons(constraint)

    def keep_products(self) -> None:
        self.model.setParam("constraints/nonlinear/reformbinprods", False)

    def _optimise(self, objective: Any, seconds: float, abs_gap: float, rel_gap: float) -> Answer:
        model = self.model
        model.freeTransform()
        if objective.degree() > 1:
            above = self.variable(-np.inf, np.inf)
            self.require(objective <= above)
            objective = above
        model.setObjective(objective)
        model.setParams({"limits/time": seconds, "limits/absgap": abs_gap, "limits/gap": rel_gap, "lp/threads": 1})
        start = time.perf_counter()
        model.optimize()
        statuses = {"optimal": "optimal", "gaplimit": "optimal", "timelimit": "time_limit", "userinterrupt": "killed"}
        statuses |= {"infeasible": "infeasible", "unbounded": "unbounded", "inforunbd": UNDECIDED}
        answer = Answer(statuses.get(model.getStatus(), "failed"), time.perf_counter() - start)
        answer.message = f"SCIP {model.version()}: {model.getStatus()}"
        answer.nodes = model.getNTotalNodes()
        if model.getNSols():
            answer.x = [model.getVal(x) for x in self.x]
        if not model.isInfinity(abs(model.getDualbound())):
            answer.bound = model.getDualbound()
        return answer


class Gurobi(Backend):
    def __init__(self) -> None:
        import gurobipy

        self.library: Any = gurobipy
        try:
            self.model = self.library.Model(env=self.library.Env(params={"OutputFlag": 0, "Threads": 1}))
        except self.library.GurobiError as error:
            raise NotRun(f"Gurobi does not start: {error}") from error
        super().__init__()

    def variable(self, lower: float, upper: float, integer: bool = False) -> Any:
        return self.model.addVar(lb=lower, ub=upper, vtype=_kind(lower, upper, integer))

    def total(self, terms: list[Any]) -> Any:
        return self.library.quicksum(terms)

    def require(self, constraint: Any) -> None:
        self.model.addConstr(constraint)

    def keep_products(self) -> None:
        self.model.Params.PreQLinearize = 0

    def _optimise(self, objective: Any, seconds: float, abs_gap: float, rel_gap: float) -> Answer:
        model, codes = self.model, self.library.GRB
        model.setObjective(objective)
        model.Params.TimeLimit, model.Params.MIPGapAbs, model.Params.MIPGap = seconds, abs_gap, rel_gap
        model.update()
        start = time.perf_counter()
        try:
            model.optimize()
        except self.library.GurobiError as error:
            if error.errno == codes.Error.SIZE_LIMIT_EXCEEDED:
                raise NotRun("the model is too large for Gurobi's size-limited licence") from error
            raise
        statuses = {codes.OPTIMAL: "optimal", codes.TIME_LIMIT: "time_limit", codes.INTERRUPTED: "killed"}
        # Gurobi's "unbounded" means that there is a ray, with or without a point.
        statuses |= {codes.INFEASIBLE: "infeasible", codes.UNBOUNDED: UNDECIDED, codes.INF_OR_UNBD: UNDECIDED}
        answer = Answer(statuses.get(model.Status, "failed"), time.perf_counter() - start, nodes=int(model.NodeCount))
        answer.message = f"Gurobi {codes.VERSION_MAJOR}.{codes.VERSION_MINOR}: status {model.Status}"
        if model.SolCount:
            answer.x = [x.X for x in self.x]
        # A convex model may come with no separate bound.
        bound = getattr(model, "ObjBound", -np.inf)
        if abs(bound) < codes.INFINITY and answer.status != UNDECIDED:
            answer.bound = bound
        elif answer.status == "optimal":
            answer.bound = model.ObjVal
        return answer
