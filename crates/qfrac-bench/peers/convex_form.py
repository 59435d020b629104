"""Clarabel on the convex form of a sparse ratio, written as an expert would: in (y, t) = t (x, 1)."""

import time
from typing import Any

import numpy as np
import scipy.sparse as sp

from problem import Answer, Array, Request, Unfit, only_keys


def _matrix(matrix: Any) -> Any:
    if not isinstance(matrix, dict):
        return sp.csc_matrix(np.array(matrix, dtype=float))
    return sp.csc_matrix((matrix["values"], (matrix["rows"], matrix["cols"])), shape=matrix["shape"])


def _affine(function: dict[str, Any], n: int) -> Array:
    return np.append(function.get("lin", np.zeros(n)), function["const"])


def _homogeneous(rows: dict[str, Any]) -> Any:
    """A y - b t."""
    return sp.hstack([_matrix(rows["A"]), -np.array(rows["b"])[:, None]])


def _bounds(file: dict[str, Any], key: str, sign: float) -> Any:
    """sign (y_j - bound_j t) for each finite bound."""
    n = file["n"]
    bounds = np.broadcast_to(np.array(file.get(key), dtype=float), n)
    finite = np.flatnonzero(np.isfinite(bounds))
    return sign * sp.hstack([sp.identity(n, format="csr")[finite], -bounds[finite][:, None]])


def _objective(file: dict[str, Any]) -> tuple[Any, Array, Array, float]:
    """The quadratic and linear costs, and the linear form that is fixed, with its value."""
    only_keys(file, {"lower", "upper", "equalities", "inequalities"})
    if file["sense"] != "max" or len(file["ratios"]) != 1:
        raise Unfit("this formulation takes only the maximisation of one ratio")
    n, (ratio,) = file["n"], file["ratios"]
    numerator, denominator = ratio["numerator"], ratio["denominator"]
    if "quad" not in numerator and "quad" not in denominator:
        # Charnes and Cooper. With the denominator at n, the variables keep their size.
        return sp.csc_matrix((n + 1, n + 1)), -_affine(numerator, n) / n, _affine(denominator, n), n
    square = {"shape": [n, n], "rows": [n - 1], "cols": [n - 1], "values": [1]}
    if numerator != {"quad": square, "const": 0} or "quad" not in denominator or _affine(denominator, n).any():
        raise Unfit("this formulation takes only a linear ratio, or the last variable's square over a quadratic form")
    variance = sp.block_diag([_matrix(denominator["quad"]), [[0.0]]])
    return sp.triu(variance + variance.T, format="csc"), np.zeros(n + 1), np.eye(1, n + 1, n - 1)[0], 1.0


def clarabel_convex(file: dict[str, Any], request: Request) -> Answer:
    """Its set-up and its solve are timed. It gives a value, and no proof."""
    import clarabel

    n = file["n"]
    quadratic, linear, fixed, size = _objective(file)
    zero = [sp.csr_matrix(fixed)] + [_homogeneous(file[key]) for key in {"equalities"} & file.keys()]
    below = [_bounds(file, "lower", -1.0), _bounds(file, "upper", 1.0), -sp.eye(1, n + 1, n)]
    below += [_homogeneous(file[key]) for key in {"inequalities"} & file.keys()]
    rows = sp.vstack(zero + below, format="csc")
    rows.eliminate_zeros()
    sides = size * np.eye(1, rows.shape[0])[0]
    equalities = sum(block.shape[0] for block in zero)
    cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(rows.shape[0] - equalities)]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.time_limit = False, 1, request.time_limit

    start = time.perf_counter()
    solution = clarabel.DefaultSolver(quadratic, linear, rows, sides, cones, settings).solve()
    seconds = time.perf_counter() - start
    message = f"Clarabel {clarabel.__version__}: {solution.status}"
    if str(solution.status) != "Solved":
        return Answer(
            "time_limit" if str(solution.status) == "MaxTime" else "numerical_limit", seconds, message=message
        )
    value = 1 / solution.obj_val if quadratic.nnz else -solution.obj_val
    return Answer("optimal", seconds, estimate=value, nodes=solution.iterations, message=message)
