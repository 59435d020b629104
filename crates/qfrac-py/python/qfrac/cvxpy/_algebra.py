"""Arithmetic on entries, real and complex. Each rule is an identity wherever the model is defined."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from qfrac.cvxpy._terms import (
    ONE,
    ZERO,
    Absolute,
    Fraction,
    Lifted,
    Maximum,
    Poly,
    Ratio,
    Root,
    Signed,
    combination,
)


def affine(poly: Poly) -> Poly:
    return Lifted(poly).poly() if poly.products else poly


def multiple_of_root(poly: Poly) -> tuple[float, Root | Absolute] | None:
    """`(c, t)` if `poly` is `c t`, and `t` is a square root or an absolute value."""
    c, column, rest = poly.lone()
    return (c, column) if isinstance(column, (Root, Absolute)) and rest.is_constant and not rest.const else None


def plain_product(a: Poly, b: Poly) -> Poly | None:
    """The product, unless a factor would have to be lifted."""
    if a.is_constant or b.is_constant:
        return a.const * b if a.is_constant else b.const * a
    if a.products or b.products:
        return None
    if a.lin.keys() == b.lin.keys():
        if (left := multiple_of_root(a)) and (right := multiple_of_root(b)):
            inner = left[1].parts[0]
            return left[0] * right[0] * (inner if isinstance(left[1], Root) else product(inner, inner))
        if a.key == b.key:
            b = a
    return Poly(0.0, None, [(1.0, a, b)])


def product(a: Poly, b: Poly) -> Poly:
    if not (a.is_constant or b.is_constant):
        f, g = as_fraction(a), as_fraction(b)
        if f and g and (f.signs or g.signs):
            top, bottom = plain_product(f.numerator, g.numerator), plain_product(f.denominator, g.denominator)
            if top and bottom:
                return Fraction(top, bottom, f.signs + g.signs).poly()
    if plain := plain_product(a, b):
        return plain
    left = affine(a)
    return Poly(0.0, None, [(1.0, left, left if a.key == b.key else affine(b))])


def quotient(a: Poly, b: Signed) -> Poly:
    """`(p / q) / (r / s) = p s / (q r)` if the degrees allow it. There `r` has the sign of `(r / s) s`."""
    f, g = as_fraction(a), as_fraction(b.poly)
    if f and g:
        top, bottom = plain_product(f.numerator, g.denominator), plain_product(f.denominator, g.numerator)
        if top and bottom and (not bottom.is_constant or bottom.const):
            return Fraction(top, bottom, (*f.signs, *g.signs, b)).poly()
    return Fraction(a, b.poly, (b,)).poly()


def power(base: Poly, exponent: int) -> Poly:
    if exponent <= 1:
        return base if exponent else ONE
    half = power(base, exponent // 2)
    square = product(half, half)
    return product(square, base) if exponent % 2 else square


def fractions(poly: Poly) -> tuple[list[Fraction], Poly]:
    """The ratios among the terms of `poly`, one for each denominator, and the other terms."""
    groups: dict[Hashable, list[tuple[float, Fraction]]] = {}
    for column, c in poly.lin.items():
        if isinstance(column, Ratio):
            groups.setdefault(column.fraction.denominator.key, []).append((c, column.fraction))
    if not groups:
        return [], poly
    merged = [
        Fraction(combination((c, f.numerator) for c, f in group), group[0][1].denominator, group[0][1].signs)
        for group in groups.values()
    ]
    return merged, Poly(poly.const, {k: c for k, c in poly.lin.items() if not isinstance(k, Ratio)}, poly.products)


def as_fraction(poly: Poly) -> Fraction | None:
    """`poly` over one denominator, if the degrees allow it."""
    ratios, rest = fractions(poly)
    if not ratios:
        return Fraction(poly)
    if len(ratios) == 1 and (raised := plain_product(rest, ratios[0].denominator)):
        return Fraction(ratios[0].numerator + raised, ratios[0].denominator, ratios[0].signs)
    return None


def maximum(pieces: Sequence[Poly]) -> Poly:
    constants = [piece.const for piece in pieces if piece.is_constant]
    kept = [piece for piece in pieces if not piece.is_constant] + ([Poly(max(constants))] if constants else [])
    return kept[0] if len(kept) == 1 else Maximum(*kept).poly()


def minimum(pieces: Sequence[Poly]) -> Poly:
    return -maximum([-piece for piece in pieces])


def root(poly: Poly) -> Poly:
    return Poly(poly.const**0.5) if poly.is_constant and poly.const >= 0 else Root(poly).poly()


@dataclass(frozen=True)
class Complex:
    real: Poly
    imag: Poly


Entry: TypeAlias = Poly | Complex


def entry(real: Poly, imag: Poly) -> Entry:
    return real if imag.is_constant and not imag.const else Complex(real, imag)


def number(value: complex) -> Entry:
    return entry(Poly(float(value.real)), Poly(float(value.imag)))


def parts(z: Entry) -> tuple[Poly, Poly]:
    return (z.real, z.imag) if isinstance(z, Complex) else (z, ZERO)


def conjugate(z: Entry) -> Entry:
    return Complex(z.real, -z.imag) if isinstance(z, Complex) else z


def weighted(terms: Iterable[tuple[complex, Entry]]) -> Entry:
    real: list[tuple[float, Poly]] = []
    imag: list[tuple[float, Poly]] = []
    for weight, z in terms:
        x, y = parts(z)
        real.append((weight.real, x))
        if weight.imag or y is not ZERO:
            real.append((-weight.imag, y))
            imag += (weight.imag, x), (weight.real, y)
    return entry(combination(real), combination(imag))


def total(entries: Iterable[Entry]) -> Entry:
    return weighted((1.0, z) for z in entries)


def times(z: Entry, w: Entry) -> Entry:
    if isinstance(z, Poly) and isinstance(w, Poly):
        return product(z, w)
    (a, b), (c, d) = parts(z), parts(w)
    return entry(product(a, c) - product(b, d), product(a, d) + product(b, c))


def sum_of_squares(entries: Iterable[Entry]) -> Poly:
    """The sum of the squared moduli."""
    return combination((1.0, product(part, part)) for z in entries for part in parts(z))


def modulus(z: Entry) -> Poly:
    if isinstance(z, Complex):
        return root(sum_of_squares([z]))
    return Poly(abs(z.const)) if z.is_constant else Absolute(z).poly()
