"""`solve`, `bound` and `verify`, and their results."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeAlias

from qfrac import _native
from qfrac._arrays import Labelled
from qfrac._errors import InputError
from qfrac._options import Options, native_options
from qfrac._problem import Problem

if TYPE_CHECKING:
    from typing_extensions import Unpack

Status: TypeAlias = Literal[
    "optimal",
    "infeasible",
    "unbounded",
    "not_attained",
    "feasible",
    "time_limit",
    "node_limit",
    "memory_limit",
    "interrupted",
    "numerical_limit",
    "ill_posed",
]
ProblemOrPath: TypeAlias = Problem | str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class Result:
    """What every solve reports. `bound` is proven: no feasible point is better. What is unknown is `None`.

    `message` says why there is no optimum, or no answer, and what to try.
    """

    status: Status
    objective: float | None
    bound: float | None
    x: Labelled
    method: str
    nodes: int
    seconds: float
    message: str | None = field(default=None, kw_only=True)


@dataclass(frozen=True, eq=False)
class Solution(Result):
    """The result of `solve`. `certificate` is the proof as JSON text, if one was asked for."""

    certificate: str | None = field(repr=False)


@dataclass(frozen=True)
class Bound:
    """The proven value of a relaxation; `None` if no finite one was found."""

    bound: float | None
    status: Status
    seconds: float


@dataclass(frozen=True)
class Report:
    """What a certificate proves. `interval` holds the optimum; `tolerance` is `None` if the proof needed none."""

    status: Status
    interval: tuple[float, float]
    violation: float | None
    tolerance: float | None
    leaves: int
    summary: str = field(repr=False)

    def __str__(self) -> str:
        return self.summary


def _problem(problem: ProblemOrPath) -> Problem:
    return problem if isinstance(problem, Problem) else Problem.read(problem)


def solve(
    problem: ProblemOrPath, method: str = "auto", *, certificate: bool = False, **options: Unpack[Options]
) -> Solution:
    """Solves a problem, or a problem file. Other threads run meanwhile, and Ctrl-C raises `KeyboardInterrupt`."""
    problem = _problem(problem)
    fields = _native.solve(problem._native, method, bool(certificate), native_options(options))
    return Solution(**fields | {"x": problem._variables.label(fields["x"])})


def bound(problem: ProblemOrPath, relaxation: str, **options: Unpack[Options]) -> Bound:
    """Bounds the optimum by one relaxation."""
    return Bound(*_native.bound(_problem(problem)._native, relaxation, native_options(options)))


def verify(problem: ProblemOrPath, certificate: Result | str | bytes | os.PathLike[str] | None) -> Report:
    """Checks a certificate, given as a result, JSON text or a file. Raises `NotProvenError` if it is no proof."""
    if isinstance(certificate, Result):
        return verify(problem, getattr(certificate, "certificate", None))
    if certificate is None:
        raise InputError("certificate: there is none; solve with certificate=True")
    if isinstance(certificate, str) and certificate.lstrip("\ufeff \t\r\n").startswith("{"):
        certificate = certificate.encode()
    contents = certificate if isinstance(certificate, bytes) else Path(certificate).read_bytes()
    return Report(**_native.verify(_problem(problem)._native, contents))
