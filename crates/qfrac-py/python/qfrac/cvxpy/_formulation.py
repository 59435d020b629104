"""States constraints on polynomials as qfrac's bounds, rows, cones and quadratics.

An auxiliary is tied to its definition only on the side from which the model presses on it: a maximum that is pushed
down needs just `t >= each piece`. Its true value always remains feasible, and a wrong one never helps, so the
statement is exact. Ratios are multiplied out, which also admits `0 / 0`; the search rules such points out afterwards.
"""

import heapq
import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from fractions import Fraction as Rational
from functools import partial
from typing import Any

from qfrac._problem import Cone, Problem
from qfrac.cvxpy._algebra import affine, as_fraction, fractions, maximum, product
from qfrac.cvxpy._cancellation import curvature, may_lose_digits
from qfrac.cvxpy._matrices import LARGEST_CANCELLED, quadratic, rows
from qfrac.cvxpy._model import Constraint
from qfrac.cvxpy._ranges import Ranges
from qfrac.cvxpy._terms import (
    ONE,
    ZERO,
    Auxiliary,
    Column,
    Fraction,
    Lifted,
    Maximum,
    Point,
    Poly,
    Ratio,
    Root,
    combination,
)

# How the stated value of a function may differ from its true one.
OVER, UNDER, EXACT = 1, -1, 0
# An auxiliary's bound beyond this would only spoil the scaling.
_LARGEST_BOUND = 1e12
# Up to this many variables, a ball is a quadratic constraint. That tightens the lifted bound more than a cone does,
# but keeps a large problem from the sparse solver.
_LARGEST_BALL = 100
# A function with more products than this is a fit to data, whose size a variable for each would multiply.
_MOST_CENTRED = 200


class Formulation:
    """`likely` gives ranges that probably hold all points that matter. `notes_loss` must then judge each result."""

    def __init__(self, columns: Sequence[Column], ranges: Ranges, likely: Callable[[], Ranges] | None = None) -> None:
        self.ranges, self._likely = ranges, likely
        self.columns = list(columns)
        self._places = {column: j for j, column in enumerate(columns)}
        self._lower = [column.lower for column in columns]
        self._upper = [column.upper for column in columns]
        self._inequalities: list[Poly] = []
        self._equalities: list[Poly] = []
        self._cones: list[tuple[list[Poly], Poly]] = []
        self._factors: dict[Hashable, Poly] = {}
        self._shifts: dict[Column, Poly] = {}
        self._expanded: list[Poly] = []
        self._spoilt: set[Poly] = set()
        self._doubtful: set[Poly] = set()
        self._sides: dict[Auxiliary, int] = {}
        self._undefined: list[tuple[int, Auxiliary]] = []

    def add(self, constraint: Constraint) -> None:
        (self.zero if constraint.is_equality else self.at_most_zero)(constraint.poly)

    def at_most_zero(self, poly: Poly) -> None:
        c, column, rest = poly.lone()
        if isinstance(column, Maximum) and c > 0:
            for piece in column.parts:
                self.at_most_zero(c * piece + rest)
        elif isinstance(column, Root) and c > 0 and self._is_cone_constraint(column, rest):
            self._cone(column.parts[0], (-1 / c) * rest)
        elif isinstance(column, Root) and rest.is_constant:
            level = -rest.const / c
            if level >= 0:
                self.at_most_zero(math.copysign(1, c) * (column.parts[0] - level * level))
            elif c > 0:
                self.at_most_zero(ONE)
        elif not self.is_convex_sum(poly) and (fraction := as_fraction(poly)) and fraction.signs:
            self.at_most_zero(fraction.oriented().numerator)
        else:
            self.require(poly, OVER)
            if not self._bound(poly):
                self._inequalities.append(poly)

    def zero(self, poly: Poly) -> None:
        c, column, rest = poly.lone()
        if isinstance(column, Root) and rest.is_constant:
            level = -rest.const / c
            self.zero(column.parts[0] - level * level if level >= 0 else ONE)
        elif (fraction := as_fraction(poly)) and fraction.signs:
            self.zero(fraction.numerator)
        else:
            self.require(poly, EXACT)
            self._equalities.append(poly)

    def keep_above(self, poly: Poly, least: float) -> None:
        """Holds the stated value of `poly` to a lower bound that its true one is known to have."""
        if self.ranges.of(poly)[0] < least:
            self._inequalities.append(-poly + least)

    def is_convex_sum(self, poly: Poly) -> bool:
        """Whether `poly` has ratios and more, and each ratio is a cone. A common denominator would hide that."""
        ratios, rest = fractions(poly)
        is_sum = len(ratios) + (not rest.is_constant) > 1
        return is_sum and all(self._is_cone(ratio.oriented()) for ratio in ratios)

    def require(self, poly: Poly, side: int) -> None:
        """Has the auxiliaries defined such that `poly` can only err on that side."""
        if not poly.auxiliaries:
            return
        for column, c in poly.lin.items():
            if isinstance(column, Auxiliary):
                self._require_column(column, side if c > 0 else -side)
        for w, a, b in poly.products:
            for factor, other in ((a, b), (b, a)):
                if factor.auxiliaries:
                    self.require(factor, (side if w > 0 else -side) * self.ranges.evident_sign(other))

    def _require_column(self, column: Auxiliary, side: int) -> None:
        self._place(column)
        if self._sides.get(column) not in (side, EXACT):
            self._sides[column] = EXACT if column in self._sides else side
            heapq.heappush(self._undefined, (-column.serial, column))

    def _place(self, column: Column) -> Poly:
        """The column as a plain variable, which its own definition can use."""
        low, high = self.ranges.column(column)
        low, high = low if low > -_LARGEST_BOUND else -math.inf, high if high < _LARGEST_BOUND else math.inf
        low, high = min(low, _LARGEST_BOUND), max(high, -_LARGEST_BOUND)
        if column not in self._places:
            self._places[column] = len(self.columns)
            self.columns.append(column)
            self._lower.append(low)
            self._upper.append(high)
        plain = Column(column.name, low, high)
        self._places[plain] = self._places[column]
        return plain.poly()

    def _define_all(self) -> None:
        """The outermost come first, so that each has heard from all its users."""
        defined: set[tuple[Auxiliary, int]] = set()
        while self._undefined:
            column = heapq.heappop(self._undefined)[1]
            if (column, side := self._sides[column]) not in defined:
                defined.add((column, side))
                self._define(column, self._place(column), side)

    def _define(self, column: Auxiliary, t: Poly, side: int) -> None:
        part = column.parts[0]
        if isinstance(column, Maximum):
            if side == OVER:
                for piece in column.parts:
                    self.at_most_zero(piece - t)
            else:
                self._define_attained_maximum(column, t, side)
        elif isinstance(column, Root):
            if side == OVER and self._is_norm(column):
                self._cone(part, t)
            else:
                self._compare(part - product(t, t), side)
        elif isinstance(column, Ratio):
            self._define_ratio(column.fraction.oriented(), t, side)
        else:
            self._compare(part - t, side)

    def _compare(self, poly: Poly, side: int) -> None:
        if side == EXACT:
            self.zero(poly)
        else:
            self.at_most_zero(float(side) * poly)

    def _define_ratio(self, ratio: Fraction, t: Poly, side: int) -> None:
        f, g = ratio.numerator, ratio.denominator
        if side != EXACT and self._is_cone(Fraction(float(side) * f, g)):
            # With s = +-t and f = +-|a|^2, the condition |a|^2 <= s g is |(2a, s - g)| <= s + g.
            s, top = float(side) * t, float(side) * f
            self.require(top, OVER)
            self.require(g, UNDER)
            self._cones.append(([2.0 * a for a in self.ranges.squares(top) or []] + [s - g], s + g))
        else:
            self._compare(f - Poly(0.0, None, [(1.0, t, affine(g))]), side)

    def _define_attained_maximum(self, column: Maximum, t: Poly, side: int) -> None:
        """Two at a time: `max(a, b) = a + u = b + v`, where `u, v >= 0` and `u v <= 0`."""
        floor = max(column.parts, key=lambda piece: self.ranges.of(piece)[0])
        others = [p for p in column.parts if p is not floor and self.ranges.of(p)[1] > self.ranges.of(floor)[0]]
        if side == EXACT:
            # A piece's range may follow from this very maximum, as `x <= 0` does from `pos(x) == 0`.
            for piece in column.parts:
                if piece is not floor and piece not in others:
                    self.at_most_zero(piece - t)
        if not others:
            self._compare(floor - t, side)
            return
        for piece in (floor, *others):
            self.require(piece, side)
        exact = stated = floor
        for piece in others:
            u, v = (self._place(Maximum(gain, ZERO)) for gain in (piece - exact, exact - piece))
            self._equalities.append(stated + u - piece - v)
            self._inequalities.append(product(u, v))
            exact, stated = maximum([exact, piece]), stated + u
        self._equalities.append(stated - t)

    def _is_norm(self, column: Root) -> bool:
        return bool(self.ranges.squares(column.parts[0]))

    def _is_cone_constraint(self, column: Root, rest: Poly) -> bool:
        entries = self.ranges.squares(column.parts[0]) or []
        is_ball = rest.is_constant and rest.const and all(len(a.lin) == 1 and not a.const for a in entries)
        return bool(entries) and not rest.products and not (is_ball and len(self.columns) <= _LARGEST_BALL)

    def _is_cone(self, ratio: Fraction) -> bool:
        return not ratio.denominator.products and self.ranges.squares(ratio.numerator) is not None

    def _cone(self, square: Poly, limit: Poly) -> None:
        self.require(square, OVER)
        self._cones.append((self.ranges.squares(square) or [], limit))

    def _bound(self, poly: Poly) -> bool:
        """Takes `c x + d <= 0` as a bound, if the division is exact and the bounds do not cross."""
        if poly.products or len(poly.lin) != 1:
            return poly.is_constant and poly.const <= 0
        ((column, c),) = poly.lin.items()
        j, end = self._places[column], -poly.const / c + 0.0
        if not math.isfinite(end) or Rational(end) * Rational(c) != -Rational(poly.const):
            return False
        low, high = (self._lower[j], min(self._upper[j], end)) if c > 0 else (max(self._lower[j], end), self._upper[j])
        if low <= high:
            self._lower[j], self._upper[j] = low, high
        return low <= high

    def _centred(self, poly: Poly, is_objective: bool = False) -> Poly:
        """Gives a variable to each factor whose terms may be large and cancel. Expanded, `(x - 1e9)^2 - 1` loses its 1."""
        scale = curvature(poly)
        if len(poly.products) > _MOST_CENTRED:
            scale = math.inf if is_objective else max(scale, abs(poly.const))
        is_far = sum(abs(w * a.const * b.const) for w, a, b in poly.products) > LARGEST_CANCELLED * scale
        if not is_far and self._may_lose_digits(poly, self.ranges):
            is_likely_safe = self._likely and not self._may_lose_digits(poly, self._likely())
            (self._doubtful if is_likely_safe else self._spoilt).add(poly)
        if not is_far and poly not in self._spoilt:
            if poly.products:
                self._expanded.append(poly)
            return poly
        for factor in sorted((f for _, a, b in poly.products for f in (a, b)), key=lambda f: len(f.lin)):
            if (factor.const or (poly in self._spoilt and len(factor.lin) > 1)) and factor.key not in self._factors:
                self._factors[factor.key] = self._shifted(factor) or self._named(factor)
        products = [(w, self._factors.get(a.key, a), self._factors.get(b.key, b)) for w, a, b in poly.products]
        return Poly(poly.const, poly.lin, products)

    def _may_lose_digits(self, poly: Poly, ranges: Ranges) -> bool:
        return may_lose_digits(poly, partial(self._reach, ranges))

    def _reach(self, ranges: Ranges, column: Column) -> float:
        low, high = ranges.column(column)
        j = self._places[column]
        return max(-max(low, self._lower[j]), min(high, self._upper[j]), 0.0)

    def _named(self, factor: Poly) -> Poly:
        variable = self._place(Lifted(factor))
        self._equalities.append(factor - variable)
        if len(factor.lin) == 1:
            ((column, c),) = factor.lin.items()
            self._shifts.setdefault(column, (1 / c) * (variable - factor.const))
        return variable

    def _shifted(self, factor: Poly) -> Poly | None:
        """The factor in the variables that stand for `x - c`, if those centre it too. `quad_form` so stays convex."""
        if not all(column in self._shifts for column in factor.lin):
            return None
        shifted = combination((c, self._shifts[column]) for column, c in factor.lin.items()) + factor.const
        return shifted if abs(shifted.const) <= shifted.slope else None

    def notes_loss(self, relevant: Callable[[], Ranges]) -> bool:
        """Whether a function that was expanded may lose digits in these ranges. The next problem then does not expand it."""
        doubtful = self._doubtful - self._spoilt
        ranges = relevant() if doubtful else self.ranges
        spoilt = {poly for poly in doubtful if self._may_lose_digits(poly, ranges)}
        self._spoilt |= spoilt
        return bool(spoilt)

    def notes_cancellation(self, x: Iterable[float]) -> bool:
        """Whether a function that was expanded loses its digits at `x`. The next problem then does not expand it."""
        values = list(x)
        point = {column: float(values[j]) for column, j in self._places.items()}
        spoilt = {
            poly
            for poly in self._expanded
            if sum(abs(w) * a.size(point) * b.size(point) for w, a, b in poly.products)
            > LARGEST_CANCELLED
            * max(curvature(poly), sum(abs(w * a.value(point) * b.value(point)) for w, a, b in poly.products))
            and any(_cancels(factor, point) for _, a, b in poly.products for factor in (a, b))
        }
        self._spoilt |= spoilt
        return bool(spoilt)

    def problem(self, ratios: Sequence[Fraction], start: Point | None = None, **keys: Any) -> Problem:
        """The problem with this objective, whose auxiliaries must have been required. `keys` go to `Problem`."""
        self._define_all()
        self._expanded.clear()
        pairs = [[self._centred(part, is_objective=True) for part in (r.numerator, r.denominator)] for r in ratios]
        at_most = [self._centred(poly) for poly in self._inequalities if poly.products]
        equal = [self._centred(poly) for poly in list(self._equalities) if poly.products]
        if not self.columns:
            self._place(Column("unused", 0.0, 0.0))
        space = self._places, len(self.columns)

        def linear(polys: list[Poly]) -> Any:
            a, b = rows([poly for poly in polys if not poly.products], *space)
            return (a, -b) if len(b) else None

        def cone(entries: list[Poly], limit: Poly) -> Cone:
            return Cone(*rows(entries, *space), quadratic(limit, *space).lin, limit.const)

        return Problem(
            [(quadratic(f, *space), quadratic(g, *space)) for f, g in pairs],
            lower=self._lower,
            upper=self._upper,
            equalities=linear(self._equalities),
            inequalities=linear(self._inequalities),
            quadratic_constraints=[quadratic(poly, *space) for poly in at_most],
            quadratic_equalities=[quadratic(poly, *space) for poly in equal],
            cones=[cone(*each) for each in self._cones],
            integer=[j for j, column in enumerate(self.columns) if column.integer],
            names=self._names(),
            start=self.lift(start) if start else None,
            **keys,
        )

    def lift(self, point: Point) -> list[float]:
        """A point of the model with the auxiliaries' true values, or zero for those that have none."""
        known = dict(point)
        values = (c.value(known) if isinstance(c, Auxiliary) else known.get(c, 0.0) for c in self.columns)
        return [value if abs(value) < 1e100 else 0.0 for value in values]

    def _names(self) -> list[str]:
        names: dict[str, None] = {}
        for j, column in enumerate(self.columns):
            name = f"{column.name}#{j}" if isinstance(column, Auxiliary) else column.name
            while name in names or not name:
                name += f"#{j}"
            names[name] = None
        return list(names)


def _cancels(factor: Poly, point: Point) -> bool:
    return 2 * abs(factor.value(point)) < factor.size(point)
