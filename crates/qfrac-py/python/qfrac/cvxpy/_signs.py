"""Proves the sign of each denominator: by intervals, by a constraint that states it, or by minimising it."""

import math
from collections.abc import Callable
from typing import Any

from qfrac._errors import UnsupportedError
from qfrac._options import Progress
from qfrac._solving import Solution
from qfrac.cvxpy._algebra import multiple_of_root
from qfrac.cvxpy._atoms import refusal, shown
from qfrac.cvxpy._formulation import OVER, Formulation
from qfrac.cvxpy._model import Constraint, Model
from qfrac.cvxpy._ranges import Ranges
from qfrac.cvxpy._runs import LIMITS, Runs, as_point
from qfrac.cvxpy._terms import ONE, Fraction, Point, Poly, Signed, divisors

# Only the sign of the least value matters.
_ROUGH_GAP = 0.5
# A value below this is negative beyond the solver's tolerances.
_CLEARLY_NEGATIVE = -1e-6
# A function only touches zero if it is proven above minus this share of its terms, and a search of `_SEARCH_NODES`
# finds it nowhere negative by more than the share `_ROUNDING`.
_TOUCHING, _ROUNDING = 1e-9, 1e-14
_SEARCH_NODES = 200


class Stopped(Exception):
    """A limit struck before a sign was proven."""

    def __init__(self, solution: Solution, signed: Signed) -> None:
        super().__init__(f"the sign in {shown(signed.source)} was not yet proven")
        self.status = solution.status


class Signs:
    """Gathers the constraints of a model, each once the signs in it are known, and proves more signs from them."""

    def __init__(self, model: Model, runs: Runs) -> None:
        self._model, self._runs = model, runs
        self.ranges = Ranges()
        roots = [root for root in model.roots if self.ranges.of(root.poly)[1] > 0]
        self._waiting = [(constraint, divisors(constraint.poly)) for constraint in model.constraints + roots]
        self.constraints: list[Constraint] = []
        self._admit()
        polys = [model.objective, *(constraint.poly for constraint, _ in self._waiting)]
        if model.denominators or model.bases or any(p.auxiliaries or p.products for p in polys + self._nonpositive()):
            self.ranges.propagate(self._nonpositive())

    def prove(self) -> None:
        """Raises `UnsupportedError` if a denominator has no one sign, or a power's base can be negative."""
        unknown = list(self._model.denominators.values())
        while unknown:
            admitted = len(self.constraints)
            unknown = [signed for signed in unknown if not self._settle(signed, (1, -1))]
            if unknown and len(self.constraints) == admitted:
                raise self._no_sign(unknown[0])
        for base in self._model.bases:
            if not self._settle(base, (1,)):
                raise refusal(
                    base.source,
                    "CVXPY defines this power only for a base of at least 0, and the constraints do not show that; "
                    "add it as a constraint, or write the power with * and /",
                )

    def ranges_below(self, level: float) -> Ranges:
        """The ranges among the points whose objective is at most `level`."""
        if not math.isfinite(level):
            return self.ranges
        ranges = Ranges()
        ranges.propagate([self._model.objective - level, *self._nonpositive()])
        return ranges

    def formulation(self, likely: Callable[[], Ranges] | None = None) -> Formulation:
        formulation = Formulation(self._model.columns, self.ranges, likely)
        for constraint in self.constraints:
            formulation.add(constraint)
        return formulation

    def _no_sign(self, signed: Signed) -> UnsupportedError:
        scope = "the constraints that do not divide by it" if self._waiting else "the constraints"
        return refusal(
            signed.source,
            f"its denominator changes sign, or cannot be shown to keep one, under {scope}; "
            "add a constraint that the denominator is at least 0, or at most 0",
        )

    def _admit(self) -> None:
        ready = [all(signed.sign for signed in needs) for _, needs in self._waiting]
        self.constraints += (constraint for (constraint, _), is_ready in zip(self._waiting, ready) if is_ready)
        self._waiting = [waiting for waiting, is_ready in zip(self._waiting, ready) if not is_ready]

    def _nonpositive(self) -> list[Poly]:
        return [c.poly for c in self.constraints] + [-c.poly for c in self.constraints if c.is_equality]

    def _settle(self, signed: Signed, signs: tuple[int, ...]) -> bool:
        if not all(inner.sign for inner in divisors(signed.poly)):
            return False
        for method in (self._by_intervals, self._by_constraint, self._by_solving):
            for sign in signs:
                if (least := method(float(sign) * signed.poly, signed)) is not None:
                    signed.sign, signed.least = sign, least
                    if not least and signed not in self._model.bases:
                        self._exclude_zero(signed)
                    self.ranges.learn(signed)
                    self._admit()
                    return True
        return False

    def _exclude_zero(self, denominator: Signed) -> None:
        """A whole number that is not 0 is at least 1, and so is its root. That takes out just the undefined points."""
        c, root = multiple_of_root(denominator.poly) or (1.0, None)
        if (root.parts[0] if root else denominator.poly).is_whole:
            denominator.least = abs(c)
            floor = -float(denominator.sign) * denominator.poly + denominator.least
            self.constraints.append(Constraint(floor, denominator.source))

    # Each of these gives a lower bound of at least 0 on `poly`, if it finds one.

    def _by_intervals(self, poly: Poly, _: Signed) -> float | None:
        least = self.ranges.of(poly)[0]
        return least if least >= 0 else None

    def _by_constraint(self, poly: Poly, _: Signed) -> float | None:
        """From `other <= 0`, where `poly + other` is a constant."""
        opposite = (-poly + poly.const).key
        alike = (c.poly for c in self.constraints if c.poly.lin.keys() == poly.lin.keys())
        sums = [poly.const + other.const for other in alike if (other - other.const).key == opposite]
        return max(sums) if sums and max(sums) >= 0 else None

    def _by_solving(self, poly: Poly, signed: Signed) -> float | None:
        lowest, point = self._minimise(poly, signed, rel_gap=_ROUGH_GAP, abs_gap=None)
        if lowest.status == "infeasible":
            return 0.0
        if lowest.bound is not None and lowest.bound >= 0:
            return lowest.bound
        if not point or lowest.status == "unbounded" or (lowest.objective or 0) < _CLEARLY_NEGATIVE:
            return None
        # The least value is about 0, and no gap can tell 0 from a little less.
        allowance = _TOUCHING * poly.size(point, floor=1.0)
        bound = self._minimise(poly, signed, rel_gap=_ROUGH_GAP, abs_gap=allowance / 10)[0].bound
        if bound is None or bound < -allowance:
            return None
        return bound if bound >= 0 else None if self._finds_negative_value(poly, signed) else 0.0

    def _minimise(self, poly: Poly, signed: Signed, **gaps: Any) -> tuple[Solution, Point]:
        def is_clear(progress: Progress) -> bool:
            return (progress.bound or 0) > 0 or (progress.objective or 0) < _CLEARLY_NEGATIVE

        formulation = self.formulation()
        formulation.require(poly, OVER)
        lowest = self._runs.solve("a sign", formulation.problem([Fraction(poly)]), enough=is_clear, **gaps)
        self._check_limit(lowest, signed)
        return lowest, {} if lowest.x is None else as_point(formulation.columns, lowest)

    def _finds_negative_value(self, poly: Poly, signed: Signed) -> bool:
        """Searches the domain where `poly` is negative, however slightly."""
        formulation = self.formulation()
        formulation.require(poly, OVER)
        problem = formulation.problem([Fraction(ONE, -poly)], domain="positive")
        found = self._runs.solve("a zero", problem, enough=lambda progress: progress.nodes > _SEARCH_NODES)
        self._check_limit(found, signed)
        if found.objective is None:
            return False
        point = as_point(formulation.columns, found)
        return poly.value(point) < -_ROUNDING * poly.size(point)

    def _check_limit(self, solution: Solution, signed: Signed) -> None:
        if solution.status in LIMITS and (solution.status != "interrupted" or self._runs.is_cancelled):
            raise Stopped(solution, signed)
