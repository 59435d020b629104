"""A problem file's constraints and functions in a solver's model, as they are written and as sparse."""

import math
from collections.abc import Iterator
from typing import Any

from backends import Backend


def feasible_set(backend: type[Backend], file: dict[str, Any]) -> Backend:
    """A model with the file's variables and constraints. The denominators are the formulation's business."""
    model, integer = backend(), set(file.get("integer", []))
    lower, upper = bounds(file, "lower", -math.inf), bounds(file, "upper", math.inf)
    model.x = [model.variable(lower[j], upper[j], j in integer) for j in range(file["n"])]
    if rows := file.get("equalities"):
        for row, side in zip(_products(model, rows), rows["b"], strict=True):
            model.require(row == side)
    if rows := file.get("inequalities"):
        for row, side in zip(_products(model, rows), rows["b"], strict=True):
            model.require(row <= side)
    for h in file.get("quadratic_constraints", []):
        model.require(expression(model, h) <= 0)
    for h in file.get("quadratic_equalities", []):
        model.require(expression(model, h) == 0)
    for cone in file.get("cones", []):
        _state_cone(model, cone)
    return model


def _state_cone(model: Backend, cone: dict[str, Any]) -> None:
    """In variables of its own, which is the form that the solvers recognise as convex."""
    axis = model.variable(0, math.inf)
    model.require(expression(model, {"lin": cone["c"], "const": cone["d"]}) == axis)
    parts = [model.variable(-math.inf, math.inf) for _ in cone["b"]]
    for part, row, offset in zip(parts, _products(model, cone), cone["b"], strict=True):
        model.require(row + offset == part)
    model.require(model.total([part * part for part in parts]) - axis * axis <= 0)


def bounds(file: dict[str, Any], key: str, none: float) -> list[float]:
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


def expression(model: Backend, function: dict[str, Any]) -> Any:
    products: dict[tuple[int, int], float] = {}
    for i, j, value in _entries(function.get("quad", [])):
        pair = min(i, j), max(i, j)
        products[pair] = products.get(pair, 0.0) + value
    terms = [value * model.x[i] * model.x[j] for (i, j), value in products.items() if value]
    terms += [value * model.x[j] for j, value in enumerate(function.get("lin", [])) if value]
    return model.total(terms) + function["const"]
