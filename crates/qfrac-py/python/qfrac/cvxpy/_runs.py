"""The solves of one call, which share its options and its time limit."""

import time
from collections.abc import Callable, Iterable
from typing import Any

from qfrac._options import Options, Progress, native_options
from qfrac._problem import Problem
from qfrac._solving import Solution, solve
from qfrac.cvxpy._terms import Column, Point

# The solver's defaults.
_REL_GAP, _ABS_GAP = 1e-4, 1e-7
# The statuses after which nothing more is tried.
LIMITS = ("time_limit", "node_limit", "memory_limit", "interrupted")


def as_point(columns: Iterable[Column], solution: Solution) -> Point:
    """The solution's values of its first columns."""
    return dict(zip(columns, map(float, solution.x)))


class Runs:
    def __init__(self, options: Options, verbose: bool) -> None:
        native_options(options)
        self._options, self._verbose = options, verbose
        self._began, self.nodes, self.is_cancelled = time.monotonic(), 0, False
        rel_gap, abs_gap = options.get("rel_gap"), options.get("abs_gap")
        self._rel_gap = _REL_GAP if rel_gap is None else rel_gap
        self._abs_gap = _ABS_GAP if abs_gap is None else abs_gap

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    def allowed_gap(self, value: float) -> float:
        return max(self._abs_gap, self._rel_gap * abs(value))

    def solve(
        self,
        purpose: str,
        problem: Problem,
        *,
        shown: Callable[[float], float] | None = None,
        enough: Callable[[Progress], bool] | None = None,
        **changes: Any,
    ) -> Solution:
        """`shown` turns the problem's values into the model's, for the user's callback. `enough` ends the solve."""
        callback = self._options.get("callback")

        def watch(progress: Progress) -> bool:
            if callback:
                values = (shown(v) if shown and v is not None else None for v in (progress.objective, progress.bound))
                self.is_cancelled |= bool(callback(Progress(self.seconds, self.nodes + progress.nodes, *values)))
            return self.is_cancelled or bool(enough and enough(progress))

        options: dict[str, Any] = {**self._options, **changes, "callback": watch if callback or enough else None}
        for name, used in (("time_limit", self.seconds), ("node_limit", self.nodes)):
            # A negative limit is left for the solver to refuse.
            if options.get(name) is not None and options[name] > 0:
                options[name] = max(options[name] - used, 0)
        solution = solve(problem, **options)
        self.nodes += solution.nodes
        if self._verbose:
            print(f"qfrac: {purpose}: {solution.status} by {solution.method}", end=" ")
            print(f"({problem.n} variables, {solution.nodes} nodes, {solution.seconds:.3f} s)")
        return solution
