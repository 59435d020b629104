"""Interval arithmetic: the values that each polynomial and column can have on the feasible set."""

import math
from collections.abc import Iterable
from typing import TypeAlias

from qfrac.cvxpy._matrices import squares
from qfrac.cvxpy._terms import Absolute, Auxiliary, Column, Maximum, Poly, Ratio, Root, Signed

Interval: TypeAlias = tuple[float, float]

# An end moves outwards by this share of the terms that it came from, which is far more than their rounding.
_PADDING = 1e-12
# Enough for a bound to pass from a sum to its terms, and on to what those terms bound.
_ROUNDS = 3


class Ranges:
    """Each interval holds wherever the constraints do and each auxiliary, exact or not, is in its own interval."""

    def __init__(self) -> None:
        self._implied: dict[Column, Interval] = {}
        self._proven: dict[Poly, Interval] = {}
        self._cache: dict[Poly | Column, Interval] = {}
        self._squares: dict[Poly, list[Poly] | None] = {}
        self._curvatures: dict[Poly, int] = {}

    def of(self, poly: Poly) -> Interval:
        if poly not in self._cache:
            linear = [(poly.const, poly.const), *(_scaled(c, self.column(k)) for k, c in poly.lin.items())]
            low, high = _sum(linear + ([self._products(poly)] if poly.products else []))
            if low < 0 < high and poly.products and (poly.lin or poly.const) and self.squares(poly) is not None:
                low = 0.0
            least, most = self._proven.get(poly, (low, high))
            self._cache[poly] = _meet((low, high), (least, most))
        return self._cache[poly]

    def sign(self, poly: Poly) -> int:
        """1 if `poly` is never negative, else -1 if it is never positive, else 0."""
        low, high = self.of(poly)
        return 1 if low >= 0 else -1 if high <= 0 else 0

    def evident_sign(self, poly: Poly) -> int:
        """The same from the columns' intervals alone. A learnt sign may rest on the very constraint being stated."""
        return self.sign(Poly(poly.const, poly.lin, poly.products) if poly in self._proven else poly)

    def squares(self, poly: Poly) -> list[Poly] | None:
        if poly not in self._squares:
            self._squares[poly] = squares(poly)
        return self._squares[poly]

    def column(self, column: Column) -> Interval:
        if not isinstance(column, Auxiliary):
            return self._implied.get(column, (column.lower, column.upper))
        if column not in self._cache:
            self._cache[column] = self._auxiliary(column)
        return self._cache[column]

    def learn(self, signed: Signed) -> None:
        """Takes note of a proven sign. It says nothing of a function whose auxiliaries may be inexact."""
        if not signed.poly.auxiliaries:
            self._proven[signed.poly] = _scaled(signed.sign, (signed.least, math.inf))
        self._cache.clear()

    def propagate(self, nonpositive: list[Poly]) -> None:
        """Narrows the variables' intervals by constraints `poly <= 0`. Tightening by rows is left to the solver."""
        for _ in range(_ROUNDS):
            for poly in nonpositive:
                if not self._is_bounded_row(poly):
                    self._cap(poly, 0.0)
            self._cache.clear()

    def _is_bounded_row(self, poly: Poly) -> bool:
        is_row = len(poly.lin) > 1 and not poly.products and not poly.auxiliaries
        return is_row and all(high - low < math.inf for low, high in map(self.column, poly.lin))

    def _cap(self, poly: Poly, limit: float) -> None:
        """Under `poly <= limit`, no term exceeds what is left when the others are at their least."""
        lows = [_scaled(c, self.column(k))[0] for k, c in poly.lin.items()]
        lows += [_scaled(w, self._product(a, b))[0] for w, a, b in poly.products]
        unbounded = lows.count(-math.inf)
        spare = _sum([(limit, limit), (-poly.const,) * 2, *((-low, -low) for low in lows if low > -math.inf)])[1]
        if unbounded > 1 or not math.isfinite(spare):
            return
        caps = [
            spare if low == -math.inf else math.inf if unbounded else _sum([(spare,) * 2, (low,) * 2])[1]
            for low in lows
        ]
        for (column, c), cap in zip(poly.lin.items(), caps):
            if cap < math.inf:
                self._narrow(column, _scaled(c, (-math.inf, cap), divide=True))
        for (w, a, b), cap in zip(poly.products, caps[len(poly.lin) :]):
            if a is b and w > 0 and 0 <= cap < math.inf:
                for side in (a, -a):
                    self._cap(side, _padded(0.0, math.sqrt(cap / w))[1])

    def _narrow(self, column: Column, to: Interval) -> None:
        if not isinstance(column, Auxiliary):
            self._implied[column] = _meet(self.column(column), to)
        elif to[1] < math.inf and not isinstance(column, Ratio):
            for part in column.parts:
                self._cap(part, _padded(0.0, to[1] * to[1])[1] if isinstance(column, Root) else to[1])

    def _product(self, a: Poly, b: Poly) -> Interval:
        if a is not b:
            return _times(self.of(a), self.of(b))
        size = _size(self.of(a))
        return _times(size, size)

    def _products(self, poly: Poly) -> Interval:
        low, high = _sum(_scaled(w, self._product(a, b)) for w, a, b in poly.products)
        if not low < 0 < high:
            return low, high
        if poly not in self._curvatures:
            form = Poly(0.0, None, poly.products)
            self._curvatures[poly] = 1 if squares(form) is not None else -1 if squares(-form) is not None else 0
        return (0.0 if self._curvatures[poly] > 0 else low), (0.0 if self._curvatures[poly] < 0 else high)

    def _auxiliary(self, column: Auxiliary) -> Interval:
        parts = [self.of(part) for part in column.parts]
        if isinstance(column, Absolute):
            return _size(parts[0])
        if isinstance(column, Maximum):
            return max(low for low, _ in parts), max(high for _, high in parts)
        if isinstance(column, Root):
            return _padded(*(math.sqrt(max(end, 0.0)) for end in parts[0]))
        if isinstance(column, Ratio):
            sign = math.prod(signed.sign for signed in column.fraction.signs) or self.sign(column.parts[1])
            if not sign:
                return -math.inf, math.inf
            least, most = _scaled(sign, parts[1])
            least = max(least, column.fraction.least)
            inverse = _padded(1 / most if most > 0 else 0.0, 1 / least if least > 0 else math.inf)
            return _times(_scaled(sign, parts[0]), inverse)
        return parts[0]


def _padded(low: float, high: float) -> Interval:
    """Signs are kept. An end that overflowed inwards is put back."""
    low, high = min(low, 1e300), max(high, -1e300)
    return low - _PADDING * abs(low), high + _PADDING * abs(high)


def _meet(first: Interval, second: Interval) -> Interval:
    """Where they do not meet, nothing is feasible, and the solver is left to prove that."""
    low, high = max(first[0], second[0]), min(first[1], second[1])
    return (low, high) if low <= high else first


def _size(interval: Interval) -> Interval:
    low, high = interval
    return max(low, -high, 0.0), max(-low, high)


def _scaled(factor: float, interval: Interval, divide: bool = False) -> Interval:
    if not factor:
        return 0.0, 0.0
    low, high = sorted(end / factor if divide else end * factor for end in interval)
    return (low, high) if abs(factor) == 1 else _padded(low, high)


def _times(first: Interval, second: Interval) -> Interval:
    corners = [a * b if a and b else 0.0 for a in first for b in second]
    return _padded(min(corners), max(corners))


def _sum(intervals: Iterable[Interval]) -> Interval:
    lows, highs = zip(*intervals)
    return -_sum_upwards([-low for low in lows]), _sum_upwards(highs)


def _sum_upwards(terms: Iterable[float]) -> float:
    """No less than the sum, and equal to it if that is a double."""
    terms = list(terms)
    if not all(abs(term) < 1e300 for term in terms):
        return math.inf
    rounded = math.fsum(terms)
    return math.nextafter(rounded, math.inf) if math.fsum([*terms, -rounded]) > 0 else rounded
