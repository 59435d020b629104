"""The problem file as homogenised matrices: each function is z'Mz at z = (1, x)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

Array = NDArray[np.float64]


class NotRun(Exception):
    """The peer cannot run here, through no fault of its algorithm."""


class Unfit(Exception):
    """The peer's formulation cannot state this problem."""


def only_keys(file: dict[str, Any], accepted: set[str]) -> None:
    """Each formulation lists the constraints that it states, so that none is dropped unseen.

    Names change nothing, and no peer is given a start.
    """
    if others := file.keys() - accepted - {"format", "sense", "n", "ratios", "names", "start"}:
        raise Unfit(f"this formulation takes no {', '.join(sorted(others))}")


@dataclass
class Request:
    method: str
    time_limit: float
    abs_gap: float
    rel_gap: float
    repeat_under: float
    repeats: int
    known_bound: float | None


@dataclass
class Answer:
    """The runner recomputes the objective from `x`. `estimate` is a value with no point or proof behind it."""

    status: str
    seconds: float | None = None
    x: list[float] | None = None
    bound: float | None = None
    estimate: float | None = None
    nodes: int | None = None
    message: str | None = None


class Problem:
    """A minimisation with equalities and quadratic constraints, over free or nonnegative variables."""

    def __init__(self, file: dict[str, Any]) -> None:
        only_keys(file, {"lower", "equalities", "quadratic_constraints", "quadratic_equalities"})
        if file["sense"] != "min" or file.get("lower") not in (None, 0):
            raise Unfit("this formulation takes only minimisations over free variables or x >= 0")
        self.n: int = file["n"]
        self.nonnegative = "lower" in file
        self.ratios = [(form_of(r["numerator"], self.n), form_of(r["denominator"], self.n)) for r in file["ratios"]]
        self.constraints = [form_of(h, self.n) for h in file.get("quadratic_constraints", [])]
        self.quadratic_equalities = [form_of(h, self.n) for h in file.get("quadratic_equalities", [])]
        rows = file.get("equalities")
        # The equalities are `rows @ z = 0`.
        self.rows: Array = np.zeros((0, self.n + 1))
        if rows:
            self.rows = np.column_stack([-np.array(rows["b"]), dense(rows["A"])])

    def objective(self, x: list[float]) -> float:
        return max(value(f, x) / value(g, x) for f, g in self.ratios)

    def is_over_polyhedron(self) -> bool:
        """Whether the constraints are x >= 0 and linear equalities."""
        return self.nonnegative and not self.constraints and not self.quadratic_equalities

    def reach(self) -> Array:
        """Upper bounds on x, from an equality with positive coefficients."""
        for row in self.rows:
            if self.nonnegative and (row[1:] > 0).all():
                return np.asarray(-row[0] / row[1:])
        raise Unfit("this formulation needs x >= 0 and an equality with positive coefficients")

    def range_of(self, form: Array) -> tuple[float, float]:
        """Bounds on a function: over the simplex that `reach` spans, it is an average of these entries."""
        vertices = np.vstack([np.ones(self.n), np.diag(self.reach())])
        entries = vertices.T @ form @ vertices
        return float(entries.min()), float(entries.max())

    def level_range(self) -> tuple[float, float]:
        """Finite bounds on the objective."""
        lowest = highest = -np.inf
        for f, g in self.ratios:
            corners = [a / b for a in self.range_of(f) for b in self.range_of(g)]
            lowest, highest = max(lowest, min(corners)), max(highest, *corners)
            if np.linalg.eigvalsh(g)[0] > 0:
                lowest = max(lowest, scipy.linalg.eigh(f, g, eigvals_only=True)[0])
        return float(lowest), float(highest)


def form_of(function: dict[str, Any], n: int) -> Array:
    form = np.zeros((n + 1, n + 1))
    form[0, 0] = function["const"]
    form[0, 1:] = function.get("lin", 0)
    if "quad" in function:
        form[1:, 1:] = dense(function["quad"])
    return (form + form.T) / 2


def value(form: Array, x: list[float]) -> float:
    z = np.array([1.0, *x])
    return float(z @ form @ z)


def dense(matrix: Any) -> Array:
    if not isinstance(matrix, dict):
        return np.array(matrix, dtype=float)
    full = np.zeros(matrix["shape"])
    full[matrix["rows"], matrix["cols"]] = matrix["values"]
    return full
