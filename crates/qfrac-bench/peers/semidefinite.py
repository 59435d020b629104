"""Relaxation (5) of Xu and Zhou on SCS, and the one-constraint semidefinite problem on CSDP."""

import re
import shutil
import signal
import subprocess
import time
from pathlib import Path
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse

from problem import Answer, Array, NotRun, Problem, Request, Unfit

# A solver that one of these ended was stopped from outside, and its job is run again.
OUTSIDE_SIGNALS = (signal.SIGKILL, signal.SIGTERM, signal.SIGINT, signal.SIGHUP)


def scs_relaxation(problem: Problem, request: Request) -> Answer:
    """Minimises F . Y over doubly nonnegative Y with G . Y = 1 whose range meets the equalities."""
    import scs

    if len(problem.ratios) != 1 or not problem.is_over_polyhedron():
        raise Unfit("relaxation (5) needs one ratio, x >= 0, and no constraint but linear equalities")
    ((f, g),) = problem.ratios
    # SCS packs the lower triangle by columns, with the off-diagonal entries times sqrt 2.
    i, j = np.triu_indices(problem.n + 1)
    scale = np.where(i == j, 1, np.sqrt(2))
    order, count = problem.n + 1, len(i)
    position = np.zeros((order, order), dtype=int)
    position[i, j] = position[j, i] = np.arange(count)
    unpack = scipy.sparse.csc_matrix((1 / scale[position.ravel()], (np.arange(order**2), position.ravel())))
    # Stated as `rows Y = 0`. The paper's null-space form is dense, and takes SCS longer.
    equations = scipy.sparse.kron(scipy.linalg.orth(problem.rows.T).T, scipy.sparse.identity(order)) @ unpack
    minus = -scipy.sparse.identity(count)
    a = scipy.sparse.vstack([scipy.sparse.csc_matrix(g[i, j] * scale), equations, minus, minus], format="csc")
    data = {"A": a, "b": np.eye(1, a.shape[0])[0], "c": f[i, j] * scale}
    cones = {"z": 1 + equations.shape[0], "l": count, "s": [order]}
    gap = max(request.abs_gap, request.rel_gap)

    start = time.perf_counter()
    solver = scs.SCS(data, cones, eps_abs=gap, eps_rel=gap, time_limit_secs=request.time_limit, verbose=False)
    info: dict[str, Any] = solver.solve()["info"]
    seconds = time.perf_counter() - start
    if info["status_val"] == scs.SIGINT:
        return Answer("killed", message="SCS was interrupted")
    status = "optimal" if info["status"] == "solved" else _ending(seconds, request)
    estimate = info["pobj"] if np.isfinite(info["pobj"]) else None
    return Answer(status, seconds, estimate=estimate, nodes=info["iter"], message=f"SCS {scs.__version__}")


def csdp(problem: Problem, request: Request, folder: Path) -> Answer:
    """Minimises F . X over semidefinite X with G . X = 1 and H . X <= 0, to CSDP's relative gap of 1e-8."""
    if shutil.which("csdp") is None:
        raise NotRun("csdp is not installed (Debian: coinor-csdp)")
    has_others = problem.nonnegative or len(problem.rows) or problem.quadratic_equalities
    if len(problem.ratios) != 1 or len(problem.constraints) != 1 or has_others:
        raise Unfit("this formulation needs one ratio, one quadratic inequality and no other constraint")
    ((f, g),), (h,) = problem.ratios, problem.constraints
    lines = ["2", "2", f"{problem.n + 1} -1", "1 0", "2 2 1 1 1"]
    for index, form in enumerate((-f, g, h)):
        lines += _sdpa_entries(index, form)
    (folder / "problem.dat-s").write_text("\n".join(lines) + "\n")

    start = time.perf_counter()
    try:
        command = ["csdp", "problem.dat-s"]
        run = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=request.time_limit)
    except subprocess.TimeoutExpired:
        return Answer("time_limit", time.perf_counter() - start)
    seconds = time.perf_counter() - start
    if -run.returncode in OUTSIDE_SIGNALS:
        return Answer("killed", message=f"csdp: signal {-run.returncode}")
    found = re.search(r"Primal objective value: *(\S+)", run.stdout)
    status = "optimal" if run.returncode == 0 and found else _ending(seconds, request)
    message = f"{run.stdout.splitlines()[0].strip()}: exit {run.returncode}"
    return Answer(status, seconds, estimate=-float(found[1]) if found else None, message=message)


def _sdpa_entries(index: int, form: Array) -> list[str]:
    rows, columns = np.nonzero(np.triu(form))
    return [f"{index} 1 {i + 1} {j + 1} {form[i, j]:.17g}" for i, j in zip(rows, columns, strict=True)]


def _ending(seconds: float, request: Request) -> str:
    return "time_limit" if seconds >= request.time_limit else "numerical_limit"
