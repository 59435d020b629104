"""The ways to hand a sum of ratios to a general global solver. Each variable that they add has its range."""

from typing import Any

import numpy as np
import scipy.linalg

from backends import Backend
from problem import Answer, Array, Request, Unfit, only_keys
from ranges import affine_part, square_roots
from stated import Stated
from statement import feasible_set


def bilinear(backend: type[Backend], problem: Stated, request: Request, divide: bool = False) -> Answer:
    """Minimises the sum of `t`, with `s = g` and `f <= t s`; or with the solver's own division, `t = f / s`."""
    model, region, terms = feasible_set(backend, problem.file), problem.region, []
    for f, g in problem.ratios:
        if not g[1:].any():
            terms.append(model.function(f / g[0, 0]))
            continue
        ratio = model.variable(*region.of_ratio(f, g))
        denominator = model.named(model.function(g), *region.of_function(g))
        if divide:
            model.require(ratio == model.named(model.function(f), *region.of_function(f)) / denominator)
        else:
            excess = model.function(f) - ratio * denominator
            model.require(excess <= 0 if affine_part(f) is None else excess == 0)
        terms.append(ratio)
    return _minimise(model, terms, request)


def is_least_squares(problem: Stated) -> bool:
    """Whether each ratio is `|A z|^2 / (c'z)^2`."""
    roots = [(square_roots(f), square_roots(g)) for f, g in problem.ratios]
    return all(above is not None and below is not None and len(below) == 1 for above, below in roots)


def residuals(backend: type[Backend], problem: Stated, request: Request) -> Answer:
    """Minimises the sum of `|r|^2` with `A z = r c'z`: a convex objective over bilinear rows."""
    model, region, terms = feasible_set(backend, problem.file), problem.region, []
    for f, g in problem.ratios:
        above, below = square_roots(f), square_roots(g)
        if above is None or below is None or len(below) != 1:
            raise Unfit("this formulation takes only sums of squares over one square")
        depth = below[0] if region.of_row(below[0])[0] > 0 else -below[0]
        if region.of_row(depth)[0] <= 0:
            raise Unfit("this formulation needs the root of each denominator to keep its sign")
        for row in above:
            residual = model.variable(*region.of_quotient(row, depth))
            model.require(model.linear(row) - residual * model.linear(depth) == 0)
            terms.append(residual * residual)
    return _minimise(model, terms, request)


def is_rayleigh(problem: Stated) -> bool:
    """Whether the ratios are Rayleigh quotients, and nothing but a sphere confines `x`."""
    radius, region = problem.region.radius, problem.region
    try:
        only_keys(problem.file, {"lower", "upper", "quadratic_equalities", "combine", "domain"})
    except Unfit:
        return False
    if radius is None or len(problem.file["quadratic_equalities"]) > 1:
        return False
    are_forms = not any(f[0].any() or g[0].any() for f, g in problem.ratios)
    return are_forms and bool((region.lower <= -radius).all() and (region.upper >= radius).all())


def rayleigh(backend: type[Backend], problem: Stated, request: Request, diagonalise: bool = False) -> Answer:
    """Neither the length of `x` nor its sign matters. So with `x = V y`, for the first ratio's eigenvectors `V`,
    take `|y| = 1` and `y_1 >= 0`: that ratio is then a sum of squares, with no denominator.

    With `diagonalise` each other ratio has variables of its own, in which it has only squares too.
    """
    (f, g), *others = [(f[1:, 1:], g[1:, 1:]) for f, g in problem.ratios]
    values, basis = scipy.linalg.eigh(f, g)
    model, ones = backend(), np.ones(problem.n)
    model.x = [model.variable(-1 if j else 0, 1) for j in range(problem.n)]
    model.require(_squares(model, ones, model.x) == 1)
    terms = [_squares(model, values, model.x)]
    for f, g in ((basis.T @ f @ basis, basis.T @ g @ basis) for f, g in others):
        values, own_basis = scipy.linalg.eigh(f, g)
        if diagonalise:
            rows = np.linalg.inv(own_basis)
            reaches = zip(rows, np.linalg.norm(rows, axis=1).tolist(), strict=True)
            own = [model.named(model.linear(np.append(0, row)), -reach, reach) for row, reach in reaches]
            above, below = _squares(model, values, own), _squares(model, ones, own)
        else:
            above, below = model.function(np.pad(f, (1, 0))), model.function(np.pad(g, (1, 0)))
        ratio, sizes = model.variable(values[0], values[-1]), np.linalg.eigvalsh(g)
        model.require(above - ratio * model.named(below, sizes[0], sizes[-1]) <= 0)
        terms.append(ratio)
    answer = _minimise(model, terms, request)
    if answer.x is not None:
        direction = basis @ answer.x
        answer.x = (direction / np.linalg.norm(direction) * problem.region.radius).tolist()
    return answer


def _squares(model: Backend, weights: Array, variables: list[Any]) -> Any:
    return model.total([weight * y * y for weight, y in zip(weights.tolist(), variables, strict=True)])


def _minimise(model: Backend, terms: list[Any], request: Request) -> Answer:
    return model.minimise(model.total(terms), request.time_limit, request.abs_gap, request.rel_gap)
