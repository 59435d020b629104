"""A problem file as it stands, with no ranges: the formulation that fits every problem."""

import math
from typing import Any

from backends import Backend
from problem import Answer, Request
from statement import bounds, expression, feasible_set


def as_written(backend: type[Backend], file: dict[str, Any], request: Request) -> Answer:
    model = feasible_set(backend, file)
    is_positive, sign = file.get("domain") == "positive", -1.0 if file["sense"] == "max" else 1.0
    if is_positive and _is_scale_free(file):
        model.require(expression(model, file["ratios"][0]["denominator"]) == 1)
    ratios = [sign * _ratio(model, ratio["numerator"], ratio["denominator"], is_positive) for ratio in file["ratios"]]
    if len(ratios) == 1 or file.get("combine") == "sum":
        objective = model.total(ratios)
    else:
        objective = model.variable(-math.inf, math.inf)
        for ratio in ratios:
            model.require(ratio <= objective)
    return model.minimise(objective, request.time_limit, request.abs_gap, request.rel_gap)


def is_constant(function: dict[str, Any]) -> bool:
    return function.keys() == {"const"} and function["const"] != 0


def _ratio(model: Backend, numerator: dict[str, Any], denominator: dict[str, Any], is_positive: bool) -> Any:
    """`f = t d` with `d = g` holds for a denominator of either sign. `d r = 1` with `r >= 0` says that `d > 0`."""
    if is_constant(denominator) and (denominator["const"] > 0 or not is_positive):
        return expression(model, numerator) * (1 / denominator["const"])
    quotient = model.variable(-math.inf, math.inf)
    divisor = model.named(expression(model, denominator), 0 if is_positive else -math.inf, math.inf)
    model.require(expression(model, numerator) - quotient * divisor == 0)
    if is_positive:
        model.require(divisor * model.variable(0, math.inf) == 1)
    return quotient


def _is_scale_free(file: dict[str, Any]) -> bool:
    """Whether each positive multiple of a feasible point is feasible, and has the same ratios."""
    ratios = [(_degree(ratio["numerator"]), _degree(ratio["denominator"])) for ratio in file["ratios"]]
    functions = file.get("quadratic_constraints", []) + file.get("quadratic_equalities", [])
    constants = bounds(file, "lower", 0) + bounds(file, "upper", 0)
    constants += [b for key in ("equalities", "inequalities") if key in file for b in file[key]["b"]]
    constants += [b for cone in file.get("cones", []) for b in (*cone["b"], cone["d"])]
    are_homogeneous = all(above == below != 0 for above, below in ratios) and all(map(_degree, functions))
    return are_homogeneous and not any(constants) and "integer" not in file


def _degree(function: dict[str, Any]) -> int:
    """1 or 2 for a form of that degree, and 0 for any other function."""
    degrees = [degree for degree, key in enumerate(("lin", "quad"), 1) if key in function]
    return degrees[0] if len(degrees) == 1 and not function["const"] else 0
