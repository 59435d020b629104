"""Solves the formulations of a model, and judges their points in the model itself.

Every formulation admits all of the model's points that could be best, so its bound holds for the model. The status is
`optimal` only if CVXPY's own value of the objective, at a point where the model is defined, is within the gap of it.
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np

from qfrac._problem import Problem
from qfrac._solving import Solution, Status
from qfrac.cvxpy._atoms import shown
from qfrac.cvxpy._formulation import Formulation
from qfrac.cvxpy._model import Model
from qfrac.cvxpy._objective import Objective, Statement
from qfrac.cvxpy._runs import LIMITS, Runs, as_point
from qfrac.cvxpy._signs import Signs, Stopped
from qfrac.cvxpy._terms import Point, Poly, divisors

# If the best point makes a denominator zero, others are sought where each is at least this, in turn.
_MARGINS = (1e-3, 1e-8)
# A constraint with a ratio may be off by this share of its terms. Multiplied out, a small denominator hides more.
_RATIO_TOLERANCE = 1e-5
# A constraint with products may be off by this share of its leeway. More is the rounding of its expansion.
_PRODUCT_TOLERANCE = 1e-5
# The share of the allowed gap that a second, tighter solve asks for.
_TIGHTER = 0.25


@dataclass(frozen=True, eq=False)
class Outcome(Solution):
    """The result of a CVXPY model. `objective` and `bound` are the model's.

    `problem` is the translation that `x` and `certificate` belong to; it is `None` if a limit struck before it was made.
    """

    problem: Problem | None = field(repr=False)


@dataclass(frozen=True)
class _Attempt:
    problem: Problem
    statement: Statement
    solution: Solution
    side: int


class Search:
    """Keeps the best point and the best bound of all attempts, for the objective as it is minimised."""

    def __init__(self, model: Model, runs: Runs, certificate: bool, start: Point | None) -> None:
        self._model, self._runs, self._certificate, self._start = model, runs, certificate, start
        self._signs = Signs(model, runs)
        self.point: Point | None = None
        self._value, self._bound = math.inf, -math.inf
        self._proof: _Attempt | None = None
        self._flaw: str | None = None

    def run(self) -> Outcome:
        try:
            self._signs.prove()
        except Stopped as stopped:
            return self._outcome(stopped.status, str(stopped))
        self._objective = Objective(self._model, self._signs.ranges)
        first = self._attempt(-1 if self._objective.is_two_sided else 0)
        if first.side and first.solution.status == "infeasible":
            first = self._attempt(1 if len(self._objective.pieces) == 1 else 0)
        elif first.side and first.solution.status not in (*LIMITS, "unbounded") and self.point is None:
            first = self._attempt(0)
        status, message = first.solution.status, first.solution.message
        if status == "infeasible" or (status == "unbounded" and not self._vanishing(first)):
            self._proof = first
        elif status in ("optimal", "not_attained", "unbounded") and not self._is_closed():
            status, message = self._repair(first)
        elif status == "ill_posed":
            status = "numerical_limit"
        self._proof = self._proof or first
        return self._outcome(status, message)

    def _repair(self, first: _Attempt) -> tuple[Status, str | None]:
        """The solver has finished, but its point is not good enough in the model, or not defined there."""
        if self.point is not None and first.solution.status != "unbounded":
            gap = first.statement.gap(self._value, _TIGHTER * self._runs.allowed_gap(self._value))
            last = self._attempt(first.side, rel_gap=0.0, abs_gap=gap).solution
            if last.status in LIMITS:
                return last.status, last.message
        for margin in _MARGINS if self._vanishing(first) else ():
            if not self._is_closed():
                attempt = self._attempt(first.side, [-d + margin for d in self._vanishing(first)])
                if attempt.solution.status == "unbounded":
                    self._proof = attempt
                if attempt.solution.status in (*LIMITS, "unbounded"):
                    return attempt.solution.status, attempt.solution.message
        if self._is_closed():
            return first.solution.status, first.solution.message
        if first.solution.status == "unbounded":
            return "numerical_limit", "the objective may improve without limit as a denominator nears zero"
        return "numerical_limit", self._flaw or "the gap closed in the translation, but not in the model itself"

    def _vanishing(self, attempt: _Attempt) -> list[Poly]:
        """The denominators that may be zero unknown to the solver, each with the sign that makes it positive."""
        watched = {r.denominator.key for r in attempt.statement.ratios if not r.denominator.auxiliaries}
        weak = (float(d.sign) * d.poly for d in self._model.denominators.values() if not d.least)
        return [denominator for denominator in weak if denominator.key not in watched]

    def _is_closed(self) -> bool:
        return self.point is not None and abs(self._value - self._bound) <= self._runs.allowed_gap(self._value)

    def _attempt(self, side: int, margins: Sequence[Poly] = (), **gaps: Any) -> _Attempt:
        """`margins` must be at most 0. They cut off points of the model, so no bound comes with them."""
        # An objective that keeps the variables small at one level is likely to do so at the optimum too.
        likely = cache(partial(self._signs.ranges_below, self._model.objective.const + 1))
        formulation = self._signs.formulation(likely)
        for margin in margins:
            formulation.at_most_zero(margin)
        statement = self._objective.state(formulation, side)
        for domain in ("all", "positive"):
            while True:
                problem = formulation.problem(
                    statement.ratios,
                    self.point or self._start,
                    sense="min" if statement.sign > 0 else "max",
                    combine=statement.combine,
                    domain=domain,
                )
                solution = self._runs.solve(
                    "the objective",
                    problem,
                    shown=lambda w: self._model.sense * statement.value(w),
                    certificate=self._certificate,
                    **gaps,
                )
                if not self._is_spoilt(formulation, statement, solution):
                    break
            attempt = _Attempt(problem, statement, solution, side)
            self._record(attempt, has_bound=not margins)
            divides = any(not ratio.denominator.is_constant for ratio in statement.ratios)
            if not divides or solution.status not in ("ill_posed", "numerical_limit"):
                break
        return attempt

    def _is_spoilt(self, formulation: Formulation, statement: Statement, solution: Solution) -> bool:
        """Whether the claim may be the work of rounded products. A bound speaks only of the points below it."""
        if solution.status == "optimal" and formulation.notes_cancellation(solution.x):
            return True
        if solution.status in ("infeasible", "unbounded"):
            return formulation.notes_loss(lambda: self._signs.ranges)
        if solution.bound is None:
            return False
        return formulation.notes_loss(partial(self._signs.ranges_below, statement.value(solution.bound)))

    def _record(self, attempt: _Attempt, has_bound: bool) -> None:
        solution = attempt.solution
        if has_bound and solution.bound is not None:
            bound = attempt.statement.value(solution.bound)
            # The points that one side leaves out are all above the offset.
            bound = min(bound, attempt.statement.offset) if attempt.side < 0 else bound
            if bound > self._bound:
                self._bound, self._proof = bound, attempt
        if solution.x is not None and solution.status != "ill_posed":
            point = as_point(self._model.columns, solution)
            if self._is_defined(dict(point)) and (value := self._evaluate(point)) < self._value:
                self.point, self._value = point, value

    def _is_defined(self, point: Point) -> bool:
        for signed in self._model.denominators.values():
            if not signed.sign * signed.poly.value(point) > 0:
                self._flaw = f"the best point found makes the denominator of {shown(signed.source)} zero"
                return False
        for constraint in self._signs.constraints:
            poly = constraint.poly
            excess = abs(poly.value(point)) if constraint.is_equality else poly.value(point)
            if divisors(poly):
                if not excess <= _RATIO_TOLERANCE * max(poly.size(point), 1.0):
                    self._flaw = f"at the best point found, a denominator of {shown(constraint.source)} is nearly zero"
                    return False
            elif poly.products and not poly.auxiliaries and excess > _PRODUCT_TOLERANCE * _leeway(poly, point):
                self._flaw = (
                    f"the best point found meets {shown(constraint.source)} only when that is multiplied out; "
                    "move the origin nearer to the data"
                )
                return False
        return True

    def _evaluate(self, point: Point) -> float:
        """CVXPY's value, unless it has none because rounding made a root's argument negative."""
        variables = self._model.variables.values()
        before: list[Any] = [variable.source._value for variable in variables]
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.simplefilter("ignore")
                for variable in variables:
                    variable.source.save_value(variable.value(point))
                value = self._model.sense * float(np.real(self._model.problem.objective.value))
        finally:
            for variable, old in zip(variables, before):
                variable.source._value = old
        return self._model.objective.value(dict(point)) if math.isnan(value) else value

    def _outcome(self, status: Status, message: str | None) -> Outcome:
        if status in ("infeasible", "unbounded"):
            self.point, self._bound = None, -math.inf
        if self._bound - self._value > self._runs.allowed_gap(self._value):
            # The rounding of the coefficients has spoilt the bound.
            self._bound = -math.inf
        proof, sense = self._proof, self._model.sense
        return Outcome(
            status=status,
            objective=None if self.point is None else sense * self._value,
            bound=sense * self._bound if math.isfinite(self._bound) else None,
            x=proof.solution.x if proof else None,
            method=proof.solution.method if proof else "denominator-sign",
            nodes=self._runs.nodes,
            seconds=self._runs.seconds,
            message=message,
            certificate=proof.solution.certificate if proof else None,
            problem=proof.problem if proof else None,
        )


def _leeway(poly: Poly, point: Point) -> float:
    """The sizes of the terms as they are written, and what a unit step in each variable can add to them."""
    products = ((w, abs(a.value(point)) + a.slope, abs(b.value(point)) + b.slope) for w, a, b in poly.products)
    return Poly(poly.const, poly.lin).size(point, floor=1.0) + sum(abs(w) * a * b for w, a, b in products)
