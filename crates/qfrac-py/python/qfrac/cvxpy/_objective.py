"""States the objective in the form that the solver is quickest on: one ratio, the worst of several, or their sum."""

import math
from dataclasses import dataclass
from typing import Literal

from qfrac.cvxpy._algebra import as_fraction, fractions, multiple_of_root, product
from qfrac.cvxpy._formulation import OVER, Formulation
from qfrac.cvxpy._model import Model
from qfrac.cvxpy._ranges import Ranges
from qfrac.cvxpy._terms import Absolute, Fraction, Maximum, Poly, Ratio, Root


@dataclass(frozen=True)
class Statement:
    """The solver's objective `w`. The model's, which is minimised, is `sign * w` or `offset + sign * sqrt(w)`."""

    ratios: list[Fraction]
    combine: Literal["worst", "sum"]
    sign: float
    offset: float
    is_squared: bool

    def value(self, w: float) -> float:
        return self.offset + self.sign * math.sqrt(max(w, 0.0)) if self.is_squared else self.sign * w

    def gap(self, value: float, gap: float) -> float:
        """A gap in `w` that leaves no more than `gap` around `value`."""
        return gap * max(abs(value - self.offset), gap) if self.is_squared else gap


class Objective:
    """The model's objective as `offset + max(pieces)`.

    A ratio's sign decides whether its denominator should be large or small, and whether it may be squared. Where
    that matters and is open, `is_two_sided` is set: the search then first looks where no piece is positive.
    """

    def __init__(self, model: Model, ranges: Ranges) -> None:
        poly, self._sense, self._ranges = model.objective, model.sense, ranges
        self._has_integers = any(column.integer for column in model.columns)
        self.offset, self.pieces = poly.const, _pieces(poly - poly.const)
        if not any(piece.products or _has_ratio_or_root(piece) for piece in self.pieces):
            # Rows are cheaper than objectives, which each hold a dense vector.
            self.pieces = [poly - poly.const]
        found = [None if _is_better_apart(piece) else as_fraction(piece) for piece in self.pieces]
        self._fractions = [f.oriented() for f in found if f] if all(found) else []
        signs = {ranges.sign(f.numerator) for f in self._fractions}
        self._known_sign = next(iter(signs)) if len(signs) == 1 else 0
        matters = any(f.denominator.auxiliaries for f in self._fractions) or self._gains_by_squaring(-1)
        self.is_two_sided = matters and 0 in signs and 1 not in signs

    def _gains_by_squaring(self, sign: int) -> bool:
        return all(map(_can_be_squared, self._fractions)) and any(self._is_no_cone(f, sign) for f in self._fractions)

    def _is_no_cone(self, fraction: Fraction, sign: int) -> bool:
        """Whether it has a root that should be large, or that is no norm. A Sharpe ratio has neither, but with
        integers it too is better squared: that search has a strong bound for quadratics, and only cuts for cones.
        """
        if self._has_integers and multiple_of_root(fraction.denominator):
            return True
        for poly, should_be_small in ((fraction.numerator, sign > 0), (fraction.denominator, sign < 0)):
            if found := multiple_of_root(poly):
                is_norm = isinstance(found[1], Absolute) or self._ranges.squares(found[1].parts[0])
                if not (should_be_small and is_norm):
                    return True
        return False

    def state(self, formulation: Formulation, side: int) -> Statement:
        """With `side` -1, only points where no piece is positive count. With 1, no piece is known to be negative."""
        if side < 0:
            for fraction in self._fractions:
                if self._ranges.sign(fraction.numerator) >= 0:
                    formulation.at_most_zero(fraction.numerator)
        sign = side or self._known_sign
        if sign and self._gains_by_squaring(sign):
            squares = [float(sign) * product(piece, piece) for piece in self.pieces]
            ratios = [(as_fraction(square) or Fraction(square)).oriented() for square in squares]
            _require(formulation, ratios, sign)
            return Statement(_scaled(ratios, sign), "worst", sign, self.offset, is_squared=True)
        combine: Literal["worst", "sum"] = "worst"
        ratios = []
        for piece in self.pieces:
            terms, rest = fractions(piece)
            if formulation.is_convex_sum(piece) and not side:
                ratios.append(Fraction(piece))
            elif (merged := as_fraction(piece)) and not (len(self.pieces) == 1 and _is_better_apart(piece)):
                ratios.append(merged.oriented())
            elif len(self.pieces) == 1:
                combine, ratios = "sum", [term.oriented() for term in terms] + [Fraction(rest)] * (not rest.is_constant)
            else:
                ratios.append(Fraction(piece))
        _require(formulation, ratios, side)
        if combine == "worst":
            ratios = [Fraction(r.numerator + self.offset * r.denominator, r.denominator) for r in ratios]
        elif self.offset:
            last = ratios[-1]
            ratios[-1] = Fraction(last.numerator + self.offset * last.denominator, last.denominator)
        return Statement(_scaled(ratios, self._sense), combine, self._sense, self.offset, is_squared=False)


def _require(formulation: Formulation, ratios: list[Fraction], sign: int) -> None:
    """No ratio may be understated. `sign` is that of all numerators, or 0."""
    for ratio in ratios:
        formulation.require(ratio.numerator, OVER)
        if ratio.denominator.auxiliaries:
            formulation.require(ratio.denominator, -(sign or formulation.ranges.sign(ratio.numerator)))
            formulation.keep_above(ratio.denominator, ratio.least)


def _scaled(ratios: list[Fraction], sign: float) -> list[Fraction]:
    return [Fraction(float(sign) * ratio.numerator, ratio.denominator) for ratio in ratios]


def _pieces(poly: Poly) -> list[Poly]:
    c, column, rest = poly.lone()
    if isinstance(column, Maximum) and c > 0 and rest.is_constant:
        return [piece for part in column.parts for piece in _pieces(c * part + rest)]
    return [poly]


def _is_better_apart(poly: Poly) -> bool:
    """A common denominator would multiply auxiliaries, and so hide from which side they are pressed."""
    terms, rest = fractions(poly)
    return bool(terms and not rest.is_constant and (rest.auxiliaries or terms[0].denominator.auxiliaries))


def _has_ratio_or_root(poly: Poly) -> bool:
    return any(isinstance(column, (Ratio, Root)) for column in poly.auxiliaries)


def _can_be_squared(fraction: Fraction) -> bool:
    def is_root_of_quadratic(poly: Poly) -> bool:
        if not (found := multiple_of_root(poly)):
            return not poly.products and not poly.auxiliaries
        return not (isinstance(found[1], Absolute) and found[1].parts[0].products)

    return is_root_of_quadratic(fraction.numerator) and is_root_of_quadratic(fraction.denominator)
