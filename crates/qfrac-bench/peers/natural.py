"""Any problem file on Gurobi or SCIP, as a user of that solver would state it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from backends import Backend
from formulations import dinkelbach, epigraph
from problem import Answer, Problem, Request, Unfit, only_keys

KEYS = {"lower", "upper", "equalities", "inequalities", "quadratic_constraints", "quadratic_equalities", "cones"}


def natural(backend: type[Backend], file: dict[str, Any], request: Request) -> Answer:
    """A quadratic program as it stands; ratios in the quicker of the two formulations, where those fit."""
    only_keys(file, KEYS)
    if _is_quadratic_program(file):
        return _as_stated(backend, file, request)
    try:
        problem = Problem(file)
        if any(problem.range_of(g)[0] <= 0 for _, g in problem.ratios):
            raise Unfit("the formulations need a positive lower bound on each denominator")
    except Unfit:
        return _as_stated(backend, file, request)
    first = dinkelbach(backend, problem, request)
    if first.status == "killed":
        return first
    is_solved = first.status == "optimal"
    second = epigraph(backend, problem, replace(request, time_limit=first.seconds or 0) if is_solved else request)
    is_better = second.status == "optimal" and not (is_solved and (first.seconds or 0) <= (second.seconds or 0))
    return second if is_better or second.status == "killed" else first


def _is_quadratic_program(file: dict[str, Any]) -> bool:
    return len(file["ratios"]) == 1 and _is_constant(file["ratios"][0]["denominator"])


def _is_constant(function: dict[str, Any]) -> bool:
    return function.keys() == {"const"} and function["const"] != 0


def _as_stated(backend: type[Backend], file: dict[str, Any], request: Request) -> Answer:
    model = backend()
    _state_constraints(model, file)
    sign = -1.0 if file["sense"] == "max" else 1.0
    ratios = [sign * _ratio(model, ratio["numerator"], ratio["denominator"]) for ratio in file["ratios"]]
    objective = ratios[0]
    if len(ratios) > 1:
        objective = model.variable(-math.inf, math.inf)
        for ratio in ratios:
            model.require(ratio <= objective)
    answer = model.minimise(objective, request.time_limit, request.abs_gap, request.rel_gap)
    return replace(answer, bound=None if answer.bound is None else sign * answer.bound)


def _ratio(model: Backend, numerator: dict[str, Any], denominator: dict[str, Any]) -> Any:
    """`f = t d` with `d = g` holds for a denominator of either sign."""
    if _is_constant(denominator):
        return _function(model, numerator) * (1 / denominator["const"])
    quotient, divisor = model.variable(-math.inf, math.inf), model.variable(-math.inf, math.inf)
    model.require(_function(model, denominator) == divisor)
    model.require(_function(model, numerator) - quotient * divisor == 0)
    return quotient


def _state_constraints(model: Backend, file: dict[str, Any]) -> None:
    lower, upper = _bounds(file, "lower", -math.inf), _bounds(file, "upper", math.inf)
    model.x = [model.variable(low, high) for low, high in zip(lower, upper, strict=True)]
    if rows := file.get("equalities"):
        for row, side in zip(_products(model, rows), rows["b"], strict=True):
            model.require(row == side)
    if rows := file.get("inequalities"):
        for row, side in zip(_products(model, rows), rows["b"], strict=True):
            model.require(row <= side)
    for h in file.get("quadratic_constraints", []):
        model.require(_function(model, h) <= 0)
    for h in file.get("quadratic_equalities", []):
        model.require(_function(model, h) == 0)
    for cone in file.get("cones", []):
        _state_cone(model, cone)


def _state_cone(model: Backend, cone: dict[str, Any]) -> None:
    """In variables of its own, which is the form that the solvers recognise as convex."""
    axis = model.variable(0, math.inf)
    model.require(_function(model, {"lin": cone["c"], "const": cone["d"]}) == axis)
    parts = [model.variable(-math.inf, math.inf) for _ in cone["b"]]
    for part, row, offset in zip(parts, _products(model, cone), cone["b"], strict=True):
        model.require(row + offset == part)
    model.require(model.total([part * part for part in parts]) - axis * axis <= 0)


def _bounds(file: dict[str, Any], key: str, none: float) -> list[float]:
    bounds = file[key] if isinstance(file.get(key), list) else [file.get(key)] * file["n"]
    return [none if bound is None else bound for bound in bounds]


def _entries(matrix: Any) -> Iterator[tuple[int, int, float]]:
    if isinstance(matrix, dict):
        return zip(matrix["rows"], matrix["cols"], matrix["values"], strict=True)
    return ((i, j, value) for i, row in enumerate(matrix) for j, value in enumerate(row) if value)


def _products(model: Backend, rows: dict[str, Any]) -> list[Any]:
    """Each row of `A x`."""
    terms: list[list[Any]] = [[] for _ in rows["b"]]
    for i, j, value in _entries(rows["A"]):
        terms[i].append(value * model.x[j])
    return [model.total(row) for row in terms]


def _function(model: Backend, function: dict[str, Any]) -> Any:
    products: dict[tuple[int, int], float] = {}
    for i, j, value in _entries(function.get("quad", [])):
        pair = min(i, j), max(i, j)
        products[pair] = products.get(pair, 0.0) + value
    terms = [value * model.x[i] * model.x[j] for (i, j), value in products.items() if value]
    terms += [value * model.x[j] for j, value in enumerate(function.get("lin", [])) if value]
    return model.total(terms) + function["const"]
