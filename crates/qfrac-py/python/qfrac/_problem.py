"""Problems: from arrays, from files and from the generators."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from qfrac import _native
from qfrac._arrays import (
    Axis,
    Data,
    Floats,
    NativeMatrix,
    bounds,
    count,
    matrix,
    point,
    positions,
    scalar,
    texts,
    vector,
)
from qfrac._errors import InputError

# The library's own limit, checked here before vectors of this length are made.
_MAX_VARIABLES = 2_000_000


@dataclass(frozen=True, eq=False)
class Quadratic:
    """The function `x' quad x + lin'x + const`, with no factor 2 or 1/2. A missing part is zero."""

    quad: Data = None
    lin: Data = None
    const: float = 0.0


@dataclass(frozen=True, eq=False)
class Cone:
    """The constraint `||A x + b|| <= c'x + d`. A missing part is zero."""

    A: Data
    b: Data = None
    c: Data = None
    d: float = 0.0


class Problem:
    """Minimise the largest of some ratios of quadratics; with `sense="max"`, maximise the smallest.

    `ratios` lists pairs of numerator and denominator; a denominator of `None` is 1. A bound is one number, a
    vector, or a dictionary by label. `equalities=(A, b)` means `A x = b`, and `inequalities=(A, b)` means `A x <= b`.
    Each quadratic constraint `h` means `h(x) <= 0`, and each quadratic equality `h(x) = 0`.
    `integer` lists the whole variables, by position or label. `combine="sum"` takes the ratios' sum, and with
    `domain="positive"` only points where all denominators are positive count. `start` need not be feasible.
    `names` has a string for each variable. A file keeps these, and not the labels of pandas objects.
    The data are copied, and `n` is read from the functions.
    """

    def __init__(
        self,
        ratios: Iterable[tuple[Quadratic, Quadratic | None]],
        *,
        sense: Literal["min", "max"] = "min",
        n: int | None = None,
        lower: Data = None,
        upper: Data = None,
        equalities: tuple[Data, Data] | None = None,
        inequalities: tuple[Data, Data] | None = None,
        quadratic_constraints: Iterable[Quadratic] = (),
        quadratic_equalities: Iterable[Quadratic] = (),
        cones: Iterable[Cone] = (),
        integer: Data = None,
        combine: Literal["worst", "sum"] = "worst",
        domain: Literal["all", "positive"] = "all",
        names: Iterable[str] | None = None,
        start: Data = None,
    ) -> None:
        _choose("sense", sense, "min", "max")
        _choose("combine", combine, "worst", "sum")
        _choose("domain", domain, "all", "positive")
        names = None if names is None else texts("names", names)
        parts = _Parts(None if n is None else count("n", n, 1), names)
        pairs = [parts.ratio(f"ratios[{i}]", ratio) for i, ratio in enumerate(ratios)]
        constraints = [parts.function(f"quadratic_constraints[{j}]", h) for j, h in enumerate(quadratic_constraints)]
        equations = [parts.function(f"quadratic_equalities[{j}]", h) for j, h in enumerate(quadratic_equalities)]
        if parts.n is None or parts.n > _MAX_VARIABLES:
            raise InputError(f"n: must be given or follow from the functions, and be at most {_MAX_VARIABLES}")
        if names is not None and len(names) != parts.n:
            raise InputError(f"names: has length {len(names)}, but needs {parts.n}, one for each variable")
        self._variables = parts.variables
        self._native = _native.Problem.build(
            {
                "n": parts.n,
                "maximise": sense == "max",
                "ratios": [(_filled(f, parts.n), _filled(g, parts.n)) for f, g in pairs],
                "quadratic_constraints": [_filled(h, parts.n) for h in constraints],
                "quadratic_equalities": [_filled(h, parts.n) for h in equations],
                "equalities": parts.rows("equalities", equalities),
                "inequalities": parts.rows("inequalities", inequalities),
                "cones": [parts.cone(f"cones[{k}]", cone, parts.n) for k, cone in enumerate(cones)],
                "lower": bounds("lower", lower, parts.n, -np.inf, parts.variables),
                "upper": bounds("upper", upper, parts.n, np.inf, parts.variables),
                "start": None if start is None else point("start", start, parts.n, parts.variables),
                "integer": positions("integer", integer, parts.n, parts.variables),
                "combine": combine,
                "domain": domain,
                "names": names,
            }
        )

    @classmethod
    def _wrap(cls, native: _native.Problem) -> Problem:
        problem = cls.__new__(cls)
        problem._native, problem._variables = native, Axis(native.names)
        return problem

    @classmethod
    def from_json(cls, contents: str | bytes) -> Problem:
        """Reads the contents of a problem file."""
        return cls._wrap(_native.Problem.from_json(contents.encode() if isinstance(contents, str) else contents))

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Problem:
        """Reads a problem file."""
        try:
            return cls.from_json(Path(path).read_bytes())
        except InputError as error:
            raise InputError(f"{os.fspath(path)}: {error}") from None

    def to_json(self) -> str:
        """The contents of a problem file."""
        return self._native.to_json()

    def write(self, path: str | os.PathLike[str]) -> None:
        """Writes a problem file."""
        Path(path).write_text(self.to_json(), encoding="utf-8")

    @property
    def n(self) -> int:
        """The number of variables."""
        return self._native.n

    @property
    def names(self) -> list[str] | None:
        """The variables' names, if they have any."""
        return self._native.names

    def objective(self, x: Data) -> float:
        """The objective at a point."""
        return self._evaluate(x)[0]

    def is_feasible(self, x: Data) -> bool:
        """Whether a point lies within 1e-7 of each constraint, as a distance in the variables' own units."""
        return self._evaluate(x)[1]

    def _evaluate(self, x: Data) -> tuple[float, bool]:
        return self._native.evaluate(point("x", x, self.n, Axis(self._variables.labels)))

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem.from_json, (self.to_json(),), {"_variables": self._variables}

    def __repr__(self) -> str:
        return f"<qfrac.Problem in {self.n} variables>"


_Function = tuple[NativeMatrix | None, Floats | None, float]


class _Parts:
    """Converts the parts of one problem, learning the number of variables and their labels from the first."""

    def __init__(self, n: int | None, names: list[str] | None) -> None:
        self.n, self.variables = n, Axis(names)

    def function(self, place: str, function: Quadratic) -> _Function:
        if not isinstance(function, Quadratic):
            raise InputError(f"{place}: is of type {type(function).__name__}, but must be a qfrac.Quadratic")
        quad = None if function.quad is None else matrix(f"{place}.quad", function.quad, self.variables, self.variables)
        lin = None if function.lin is None else vector(f"{place}.lin", function.lin, self.variables)
        if self.n is None:
            self.n = _shape(quad)[1] if quad is not None else None if lin is None else len(lin)
        return quad, lin, scalar(f"{place}.const", function.const)

    def ratio(self, place: str, ratio: tuple[Quadratic, Quadratic | None]) -> tuple[_Function, _Function]:
        f, g = _pair(place, ratio, "(numerator, denominator)")
        g = Quadratic(const=1.0) if g is None else g
        return self.function(f"{place}.numerator", f), self.function(f"{place}.denominator", g)

    def rows(self, place: str, rows: tuple[Data, Data] | None) -> tuple[NativeMatrix, Floats] | None:
        if rows is None:
            return None
        (a, b), names = _pair(place, rows, "(A, b)"), Axis()
        return matrix(f"{place}.A", a, names, self.variables), vector(f"{place}.b", b, names)

    def cone(self, place: str, cone: Cone, n: int) -> tuple[NativeMatrix, Floats, Floats, float]:
        if not isinstance(cone, Cone):
            raise InputError(f"{place}: is of type {type(cone).__name__}, but must be a qfrac.Cone")
        names = Axis()
        a = matrix(f"{place}.A", cone.A, names, self.variables)
        b = np.zeros(_shape(a)[0]) if cone.b is None else vector(f"{place}.b", cone.b, names)
        c = np.zeros(n) if cone.c is None else vector(f"{place}.c", cone.c, self.variables)
        return a, b, c, scalar(f"{place}.d", cone.d)


def _choose(place: str, value: object, *choices: str) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{place}: {value!r} is not one of {', '.join(choices)}")


def _pair(place: str, value: object, form: str) -> tuple[Any, Any]:
    if not isinstance(value, (tuple, list)) or len(value) != 2:
        raise InputError(f"{place}: must be a pair {form}")
    return value[0], value[1]


def _shape(value: NativeMatrix) -> tuple[int, ...]:
    return value[0] if isinstance(value, tuple) else value.shape


def _filled(function: _Function, n: int) -> tuple[NativeMatrix, Floats, float]:
    quad, lin, const = function
    nowhere = np.zeros(0, np.uint64)
    return ((n, n), nowhere, nowhere, np.zeros(0)) if quad is None else quad, np.zeros(n) if lin is None else lin, const


def generate(
    family: str, n: int, *, seed: int, m: int | None = None, r: int | None = None, density: float | None = None
) -> Problem:
    """The random problem that `qfrac generate` prints for the same arguments."""
    m, r = (None if value is None else count(name, value) for name, value in (("m", m), ("r", r)))
    return Problem._wrap(_native.generate(family, count("n", n), count("seed", seed), m, r, density))


def example(name: str) -> Problem:
    """A worked example of the papers, such as `"amaral-bomze-3.1"`."""
    return Problem._wrap(_native.example(name))
