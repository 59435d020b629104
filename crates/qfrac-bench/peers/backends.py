"""SCIP and Gurobi behind one interface, each on one thread. Only their solve call is timed."""

import time
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from problem import Answer, Array, NotRun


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

    @abstractmethod
    def variable(self, lower: float, upper: float) -> Any: ...

    @abstractmethod
    def total(self, terms: list[Any]) -> Any: ...

    @abstractmethod
    def require(self, constraint: Any) -> None: ...

    @abstractmethod
    def minimise(self, objective: Any, seconds: float, abs_gap: float, rel_gap: float) -> Answer: ...


class Scip(Backend):
    def __init__(self) -> None:
        import pyscipopt

        self.library: Any = pyscipopt
        self.model = self.library.Model()
        self.model.hideOutput()
        super().__init__()

    def variable(self, lower: float, upper: float) -> Any:
        return self.model.addVar(lb=max(lower, -self.model.infinity()), ub=min(upper, self.model.infinity()))

    def total(self, terms: list[Any]) -> Any:
        return self.library.quicksum(terms)

    def require(self, constraint: Any) -> None:
        self.model.addCons(constraint)

    def minimise(self, objective: Any, seconds: float, abs_gap: float, rel_gap: float) -> Answer:
        model = self.model
        if objective.degree() > 1:
            above = self.variable(-np.inf, np.inf)
            self.require(objective <= above)
            objective = above
        model.setObjective(objective)
        model.setParams({"limits/time": seconds, "limits/absgap": abs_gap, "limits/gap": rel_gap, "lp/threads": 1})
        start = time.perf_counter()
        model.optimize()
        statuses = {"optimal": "optimal", "gaplimit": "optimal", "timelimit": "time_limit", "userinterrupt": "killed"}
        statuses |= {"infeasible": "infeasible", "unbounded": "unbounded"}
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

    def variable(self, lower: float, upper: float) -> Any:
        return self.model.addVar(lb=lower, ub=upper)

    def total(self, terms: list[Any]) -> Any:
        return self.library.quicksum(terms)

    def require(self, constraint: Any) -> None:
        self.model.addConstr(constraint)

    def minimise(self, objective: Any, seconds: float, abs_gap: float, rel_gap: float) -> Answer:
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
        statuses |= {codes.INFEASIBLE: "infeasible", codes.UNBOUNDED: "unbounded"}
        answer = Answer(statuses.get(model.Status, "failed"), time.perf_counter() - start, nodes=int(model.NodeCount))
        answer.message = f"Gurobi {codes.VERSION_MAJOR}.{codes.VERSION_MINOR}: status {model.Status}"
        if model.SolCount:
            answer.x = [x.X for x in self.x]
        # A convex model may come with no separate bound.
        bound = getattr(model, "ObjBound", -np.inf)
        if abs(bound) < codes.INFINITY and answer.status != "unbounded":
            answer.bound = bound
        elif answer.status == "optimal":
            answer.bound = model.ObjVal
        return answer
