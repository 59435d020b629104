"""Runs one peer: reads problem.json and request.json in the given folder, and writes answer.json there."""

import json
import math
import statistics
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from problem import Answer, Request


def solve(folder: Path) -> dict[str, Any]:
    # Imported here, so that a missing library makes a row that says so.
    from backends import Gurobi, Scip
    from convex_form import clarabel_convex
    from formulations import dinkelbach, epigraph
    from interior_point import cvxopt_relaxation
    from natural import natural
    from problem import Problem, Request
    from semidefinite import csdp, scs_relaxation

    file = json.loads((folder / "problem.json").read_text())
    request = Request(**json.loads((folder / "request.json").read_text()))
    if request.method == "clarabel-convex":
        return timed(lambda: clarabel_convex(file, request), request)
    if request.method in ("gurobi", "scip"):
        run = natural(Gurobi if request.method == "gurobi" else Scip, file)
        return timed(lambda: run(request), request)
    problem = Problem(file)
    known_bound = -math.inf if request.known_bound is None else request.known_bound
    methods = {
        "scip-epigraph": lambda: epigraph(Scip, problem, request),
        "scip-dinkelbach": lambda: dinkelbach(Scip, problem, request),
        "scip-run1": lambda: epigraph(Scip, problem, request, -math.inf),
        "scip-run2": lambda: epigraph(Scip, problem, request, known_bound),
        "gurobi-epigraph": lambda: epigraph(Gurobi, problem, request),
        "gurobi-dinkelbach": lambda: dinkelbach(Gurobi, problem, request),
        "scs": lambda: scs_relaxation(problem, request),
        "dnn-cvxopt": lambda: cvxopt_relaxation(problem, request),
        "csdp": lambda: csdp(problem, request, folder),
    }
    return timed(methods[request.method], request)


def timed(run: Callable[[], "Answer"], request: "Request") -> dict[str, Any]:
    from problem import Answer, NotRun

    try:
        answer = run()
        if answer.status == "optimal" and (answer.seconds or 0) < request.repeat_under:
            repeats = [run() for _ in range(request.repeats)]
            answer.seconds = statistics.median(repeat.seconds or 0 for repeat in repeats)
            answer = next((repeat for repeat in repeats if repeat.status == "killed"), answer)
        return vars(answer)
    except NotRun as why:
        return vars(Answer("not_run", message=str(why)))


def main(folder: Path) -> None:
    try:
        answer = solve(folder)
    except ModuleNotFoundError as missing:
        answer = {"status": "not_run", "message": f"the Python package {missing.name} is not installed"}
    except Exception as error:
        # A traceback would put this machine's paths into the row.
        answer = {"status": "failed", "message": f"{type(error).__name__}: {error}"}
    (folder / "answer.json").write_text(json.dumps(answer, allow_nan=False))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
