"""The two ways to hand a ratio, or the largest of several, to a general global solver."""

from typing import Any

import numpy as np

from backends import Backend
from diagonals import convexifying
from problem import Answer, Array, Problem, Request, value
from stated import Stated
from statement import feasible_set

# A Dinkelbach step far from the optimum need not be solved exactly; near it, the absolute gap decides.
STEP_RELATIVE_GAP = 0.5
# Multiples of the squared equalities tried in search of a convex objective.
PENALTIES = (0.0, 0.01, 0.1, 1.0, 10.0)


def epigraph(
    backend: type[Backend], problem: Problem | Stated, request: Request, lowest: float | None = None
) -> Answer:
    """Minimises v subject to f <= v d and d = g, for each ratio."""
    model = _feasible_set(backend, problem)
    low, high = problem.level_range()
    level = model.variable(low if lowest is None else lowest, high)
    for f, g in problem.ratios:
        denominator = model.named(model.function(g), *problem.range_of(g))
        model.require(model.function(f) - level * denominator <= 0)
    return model.minimise(level, request.time_limit, request.abs_gap, request.rel_gap)


def dinkelbach(
    backend: type[Backend], problem: Problem | Stated, request: Request, convexify_binaries: bool = False
) -> Answer:
    """Minimises the largest (f - level g) / weight, moves the level to the new point's value, and repeats."""
    least = [problem.range_of(g)[0] for _, g in problem.ratios]
    weights = least
    level = bound = problem.level_range()[0]
    best, point, seconds, nodes = np.inf, None, 0.0, 0
    while True:
        # A step's bound, times this, bounds the distance from the level to the optimum.
        stretch = max(weight / g for weight, g in zip(weights, least, strict=True))
        allowed = max(request.abs_gap, request.rel_gap * abs(level))
        forms = [(f - level * g) / weight for (f, g), weight in zip(problem.ratios, weights, strict=True)]
        model = _feasible_set(backend, problem)
        objective = _over_binaries(model, *forms) if convexify_binaries else _largest(model, forms, problem.rows)
        step = model.minimise(objective, max(request.time_limit - seconds, 0), allowed / stretch / 2, STEP_RELATIVE_GAP)
        seconds, nodes = seconds + (step.seconds or 0), nodes + (step.nodes or 0)
        if step.bound is not None:
            bound = max(bound, level + stretch * min(step.bound, 0))
        improved = step.x is not None and problem.objective(step.x) < best
        if improved and step.x is not None:
            best, point = problem.objective(step.x), step.x
            level, weights = best, [value(g, point) for _, g in problem.ratios]
        if point is not None and best - bound <= max(request.abs_gap, request.rel_gap * abs(best)):
            return Answer("optimal", seconds, point, bound, nodes=nodes, message=step.message)
        if step.status != "optimal" or not improved:
            status = "numerical_limit" if step.status == "optimal" else step.status
            return Answer(status, seconds, point, bound, nodes=nodes, message=step.message)


def _feasible_set(backend: type[Backend], problem: Problem | Stated) -> Backend:
    if isinstance(problem, Stated):
        return feasible_set(backend, problem.file)
    model = backend()
    model.x = [model.variable(0, upper) for upper in problem.reach()]
    for row in problem.rows:
        model.require(model.linear(row) == 0)
    for form in problem.constraints:
        model.require(model.function(form) <= 0)
    for form in problem.quadratic_equalities:
        model.require(model.function(form) == 0)
    return model


def _largest(model: Backend, forms: list[Array], rows: Array) -> Any:
    if len(forms) == 1:
        return model.function(_convex_if_possible(forms[0], rows))
    objective = model.variable(-np.inf, np.inf)
    for form in forms:
        model.require(model.function(form) <= objective)
    return objective


def _over_binaries(model: Backend, form: Array) -> Any:
    """The form plus `sum d_j (x_j^2 - x_j)`, which is zero at binaries, with a `d` that makes it convex."""
    diagonal = convexifying(form[1:, 1:])
    model.keep_products()
    return model.function(form + np.diag(np.append(0, diagonal))) - model.linear(np.append(0, diagonal))


def _convex_if_possible(form: Array, rows: Array) -> Array:
    """The peers test convexity on the whole space, so add a term that is zero where the equalities hold."""
    candidates = (form + penalty * rows.T @ rows for penalty in PENALTIES)
    return next((c for c in candidates if np.linalg.eigvalsh(c[1:, 1:])[0] > 0), form)
