"""One real entry of an expression: a polynomial of degree at most 2 in columns.

A column is a scalar variable of the model, or an auxiliary that stands for a maximum, a root, a ratio or a quadratic.
Auxiliaries cost nothing until a formulation needs them.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

_serials = itertools.count()


class Column:
    """A scalar variable. An auxiliary's `serial` is above those of the columns that define it."""

    def __init__(self, name: str, lower: float = -math.inf, upper: float = math.inf, integer: bool = False) -> None:
        self.name, self.lower, self.upper, self.integer = name, lower, upper, integer
        self.serial = next(_serials)

    def poly(self) -> Poly:
        return Poly(0.0, {self: 1.0})

    def value(self, point: Point) -> float:
        return point[self]


Point: TypeAlias = dict[Column, float]


class Poly:
    """`const + sum c column + sum w a b`, with affine `a` and `b`. Products stay unexpanded, so squares show."""

    def __init__(
        self, const: float, lin: dict[Column, float] | None = None, products: Sequence[tuple[float, Poly, Poly]] = ()
    ) -> None:
        self.const, self.lin, self.products = const, lin or {}, products

    @property
    def is_constant(self) -> bool:
        return not self.lin and not self.products

    @cached_property
    def key(self) -> Hashable:
        """Equal for polynomials that are written alike."""
        return self.const, frozenset(self.lin.items()), tuple((w, a.key, b.key) for w, a, b in self.products)

    @property
    def slope(self) -> float:
        """The sum of the linear coefficients' sizes."""
        return sum(map(abs, self.lin.values()))

    def columns(self) -> Iterator[Column]:
        yield from self.lin
        for _, a, b in self.products:
            yield from a.lin
            yield from b.lin

    @cached_property
    def auxiliaries(self) -> list[Auxiliary]:
        return [column for column in dict.fromkeys(self.columns()) if isinstance(column, Auxiliary)]

    def lone(self) -> tuple[float, Auxiliary | None, Poly]:
        """`(c, t, rest)` if this is `c t + rest` and `t` is its only auxiliary; otherwise `t` is `None`."""
        if len(self.auxiliaries) == 1 and (column := self.auxiliaries[0]) in self.lin:
            rest = Poly(self.const, {k: c for k, c in self.lin.items() if k is not column}, self.products)
            if not rest.auxiliaries:
                return self.lin[column], column, rest
        return 0.0, None, self

    @cached_property
    def is_whole(self) -> bool:
        """Whether its coefficients and columns make every value a whole number."""
        numbers = [self.const, *self.lin.values(), *(w for w, _, _ in self.products)]
        parts = [factor for _, a, b in self.products for factor in (a, b)]
        for column in self.lin:
            if isinstance(column, (Maximum, Lifted)):
                parts += column.parts
            elif not column.integer:
                return False
        return all(float(number).is_integer() for number in numbers) and all(part.is_whole for part in parts)

    def value(self, point: Point) -> float:
        linear = sum(c * column.value(point) for column, c in self.lin.items())
        return self.const + linear + sum(w * a.value(point) * b.value(point) for w, a, b in self.products)

    def size(self, point: Point, floor: float = 0.0) -> float:
        """The sum of the terms' sizes, with each column taken as at least `floor` in size."""
        linear = sum(abs(c) * max(abs(column.value(point)), floor) for column, c in self.lin.items())
        products = sum(abs(w) * a.size(point, floor) * b.size(point, floor) for w, a, b in self.products)
        return abs(self.const) + linear + products

    def __add__(self, other: Poly | float) -> Poly:
        if isinstance(other, Poly):
            return combination([(1.0, self), (1.0, other)])
        return Poly(self.const + other, self.lin, self.products)

    def __sub__(self, other: Poly | float) -> Poly:
        return self + -other

    def __rmul__(self, factor: float) -> Poly:
        return self if factor == 1 else combination([(factor, self)])

    def __neg__(self) -> Poly:
        return -1.0 * self


ZERO, ONE = Poly(0.0), Poly(1.0)


def combination(terms: Iterable[tuple[float, Poly]]) -> Poly:
    """The weighted sum."""
    constants: list[float] = []
    lin: dict[Column, float] = {}
    products: list[tuple[float, Poly, Poly]] = []
    for weight, term in terms:
        if weight:
            constants.append(weight * term.const)
            for column, c in term.lin.items():
                lin[column] = lin.get(column, 0.0) + weight * c
            products.extend((weight * w, a, b) for w, a, b in term.products)
    return Poly(sum(constants, 0.0), {column: c for column, c in lin.items() if c}, products)


@dataclass(eq=False)
class Signed:
    """A function whose sign matters, and the CVXPY expression that has it. Once proven, `sign * poly >= least >= 0`."""

    poly: Poly
    source: Any
    sign: int = 0
    least: float = 0.0


_NEGATIVE = Signed(-ONE, None, -1, 1.0)


@dataclass(frozen=True)
class Fraction:
    """`numerator / denominator`. The denominator's sign is the product of those of `signs`."""

    numerator: Poly
    denominator: Poly = ONE
    signs: tuple[Signed, ...] = ()

    @property
    def least(self) -> float:
        """A proven lower bound on the size of the denominator's true value."""
        key = self.denominator.key
        return max((s.least for s in self.signs if key in (s.poly.key, (-s.poly).key)), default=0.0)

    def oriented(self) -> Fraction:
        """The same with a denominator that is not negative. All signs must be proven."""
        sign = float(math.prod(signed.sign for signed in self.signs))
        assert sign
        return Fraction(
            sign * self.numerator, sign * self.denominator, self.signs if sign > 0 else (*self.signs, _NEGATIVE)
        )

    def poly(self) -> Poly:
        if self.denominator.is_constant:
            return (1 / self.denominator.const) * self.numerator
        return Ratio(self).poly()


class Auxiliary(Column):
    """A column whose value follows from its `parts`."""

    def __init__(self, name: str, *parts: Poly) -> None:
        super().__init__(name)
        self.parts = parts

    def value(self, point: Point) -> float:
        if self not in point:
            point[self] = self.compute([part.value(point) for part in self.parts])
        return point[self]

    def compute(self, values: list[float]) -> float:
        raise NotImplementedError


class Lifted(Auxiliary):
    """A quadratic, named so that it can be a factor."""

    def __init__(self, poly: Poly) -> None:
        super().__init__("lifted", poly)

    def compute(self, values: list[float]) -> float:
        return values[0]


class Maximum(Auxiliary):
    def __init__(self, *pieces: Poly) -> None:
        super().__init__("max", *pieces)

    def compute(self, values: list[float]) -> float:
        return math.nan if any(map(math.isnan, values)) else max(values)


class Absolute(Maximum):
    def __init__(self, poly: Poly) -> None:
        super().__init__(poly, -poly)
        self.name = "abs"


class Root(Auxiliary):
    """The square root of a function that the model keeps from being negative."""

    def __init__(self, poly: Poly) -> None:
        super().__init__("root", poly)

    def compute(self, values: list[float]) -> float:
        return math.sqrt(max(values[0], 0.0))


class Ratio(Auxiliary):
    def __init__(self, fraction: Fraction) -> None:
        super().__init__("ratio", fraction.numerator, fraction.denominator)
        self.fraction = fraction

    def compute(self, values: list[float]) -> float:
        return values[0] / values[1] if values[1] else math.nan


def divisors(poly: Poly) -> set[Signed]:
    """The denominators that `poly` depends on, at any depth."""
    found: set[Signed] = set()
    seen, waiting = set(poly.auxiliaries), list(poly.auxiliaries)
    while waiting:
        column = waiting.pop()
        if isinstance(column, Ratio):
            found.update(column.fraction.signs)
        inner = {other for part in column.parts for other in part.auxiliaries} - seen
        seen |= inner
        waiting.extend(inner)
    return found
