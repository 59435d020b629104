"""Any problem file on Gurobi or SCIP, in the quicker of the two formulations that suit its structure best."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import sharpe
import sums
from as_written import as_written, is_constant
from backends import Backend, Gurobi
from formulations import dinkelbach, epigraph
from problem import Answer, NotRun, Problem, Request, Unfit, only_keys
from ranges import affine_part
from stated import Stated

KEYS = {"lower", "upper", "equalities", "inequalities", "quadratic_constraints", "quadratic_equalities", "cones"}
KEYS |= {"integer", "combine", "domain"}
CONCLUSIVE = ("optimal", "infeasible", "unbounded")

# By name. Each minimises, and its bound is on what it minimises.
Formulations = dict[str, Callable[[Request], Answer]]


def natural(backend: type[Backend], file: dict[str, Any]) -> Callable[[Request], Answer]:
    """Studies the problem once, for any number of runs."""
    only_keys(file, KEYS)
    return partial(_quickest, _formulations(backend, file), -1.0 if file["sense"] == "max" else 1.0)


def _quickest(formulations: Formulations, sign: float, request: Request) -> Answer:
    """Once one has an answer, the next has only as long as that took."""
    best, refusal = None, NotRun("no formulation fits")
    for name, solve in formulations.items():
        limit = (best.seconds or 0) if best and best.status in CONCLUSIVE else math.inf
        try:
            answer = solve(replace(request, time_limit=min(limit, request.time_limit)))
        except (NotRun, Unfit) as why:
            refusal = NotRun(str(why))
            continue
        answer.message = f"{answer.message}; {name}"
        if answer.status == "killed":
            return answer
        if best is None or (answer.status in CONCLUSIVE and (answer.seconds or 0) < limit):
            best = answer
    if best is None:
        raise refusal
    return replace(best, bound=None if best.bound is None else sign * best.bound)


def _formulations(backend: type[Backend], file: dict[str, Any]) -> Formulations:
    if not all(is_constant(ratio["denominator"]) for ratio in file["ratios"]):
        for kind in (_over_simplex, _of_portfolio, _with_ranges):
            with suppress(Unfit):
                return kind(backend, file)
    return {"as written": partial(as_written, backend, file)}


def _over_simplex(backend: type[Backend], file: dict[str, Any]) -> Formulations:
    problem = Problem(file)
    if any(problem.range_of(g)[0] <= 0 for _, g in problem.ratios):
        raise Unfit("the formulations need a positive lower bound on each denominator")
    return {"Dinkelbach": partial(dinkelbach, backend, problem), "epigraph": partial(epigraph, backend, problem)}


def _of_portfolio(backend: type[Backend], file: dict[str, Any]) -> Formulations:
    convex = partial(sharpe.convex, backend, sharpe.Portfolio(file))
    return {"perspective": partial(convex, perspective=True), "convex": convex}


def _with_ranges(backend: type[Backend], file: dict[str, Any]) -> Formulations:
    problem = Stated(file)
    if problem.is_sum:
        return _of_sum(backend, problem)
    by_level, by_steps = partial(epigraph, backend, problem), partial(dinkelbach, backend, problem)
    # Without a box, one of Dinkelbach's steps may be unbounded though the ratio is not.
    if not problem.is_boxed:
        return {"epigraph": by_level, "as written": partial(as_written, backend, file)}
    is_quadratic = any(affine_part(form) is None for ratio in problem.ratios for form in ratio)
    # SCIP, which has only linear relaxations, gains nothing from a convex step.
    if backend is Gurobi and is_quadratic and len(problem.ratios) == 1 and len(problem.binaries) == problem.n:
        return {"convex Dinkelbach": partial(by_steps, convexify_binaries=True), "Dinkelbach": by_steps}
    return {"Dinkelbach": by_steps, "epigraph": by_level}


def _of_sum(backend: type[Backend], problem: Stated) -> Formulations:
    if sums.is_rayleigh(problem):
        reduced = partial(sums.rayleigh, backend, problem)
        return {"reduced": reduced, "diagonalised": partial(reduced, diagonalise=True)}
    bilinear = partial(sums.bilinear, backend, problem)
    if sums.is_least_squares(problem):
        return {"bilinear": bilinear, "residuals": partial(sums.residuals, backend, problem)}
    return {"division": partial(bilinear, divide=True), "bilinear": bilinear}
