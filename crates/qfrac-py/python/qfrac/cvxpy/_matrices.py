"""Polynomials as matrices: their expansion, and their form as a sum of squares."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from qfrac._arrays import Floats
from qfrac._problem import Quadratic
from qfrac.cvxpy._terms import Column, Poly

# Up to this many terms, sums are rounded once. Their order then has no effect, so that a form which a complex phase
# leaves unchanged stays so to the last bit, as the solver's test for that symmetry demands.
_EXACTLY_SUMMED_TERMS = 1_000_000
# A larger matrix is not tested for definiteness: its eigenvalues would take longer than a few seconds.
LARGEST_FACTORED = 3000
# With a unit diagonal, an eigenvalue within this share of the largest, for each row, is the rounding of zero.
_EIGENVALUE_ROUNDING = 4 * float(np.finfo(float).eps)
# A constant term that others cancel is known to 1e-16 of itself. Beyond this size, that error nears the gap.
LARGEST_CANCELLED = 1e7


def rows(polys: Sequence[Poly], places: Mapping[Column, int], n: int) -> tuple[Any, Floats]:
    """`(A, b)` such that the affine parts of `polys` are `A x + b`."""
    starts = np.cumsum([0] + [len(poly.lin) for poly in polys])
    columns = np.array([places[column] for poly in polys for column in poly.lin], dtype=int)
    values = np.array([c for poly in polys for c in poly.lin.values()], dtype=float)
    return sparse.csr_array((values, columns, starts), shape=(len(polys), n)), np.array([poly.const for poly in polys])


def homogeneous(poly: Poly, places: Mapping[Column, int], n: int) -> Any:
    """The sparse symmetric `M` such that `poly` is `z'Mz` at `z = (x, 1)`."""
    products = [(1.0, Poly(poly.const, poly.lin), Poly(1.0)), *poly.products]
    if sum((len(a.lin) + 1) * (len(b.lin) + 1) for _, a, b in products) <= _EXACTLY_SUMMED_TERMS:
        half = _exact_sum(products, places, n)
    else:
        weights, lefts, rights = zip(*products)
        left, right = (sparse.hstack([a, b[:, np.newaxis]]) for a, b in (rows(p, places, n) for p in (lefts, rights)))
        half = left.T @ (sparse.diags_array(weights) @ right)
    matrix = sparse.csr_array((half + half.T) / 2)
    matrix.eliminate_zeros()
    return matrix


def _exact_sum(products: list[tuple[float, Poly, Poly]], places: Mapping[Column, int], n: int) -> Any:
    def coefficients(poly: Poly) -> list[tuple[int, float]]:
        return [(places[column], c) for column, c in poly.lin.items()] + [(n, poly.const)] * bool(poly.const)

    terms: dict[tuple[int, int], list[float]] = defaultdict(list)
    for weight, a, b in products:
        right = coefficients(b)
        for i, c in coefficients(a):
            for j, d in right:
                terms[(i, j) if i < j else (j, i)].append(weight * (c * d))
    at = np.array(list(terms), dtype=int).reshape(-1, 2).T
    return sparse.coo_array(([*map(math.fsum, terms.values())], tuple(at)), shape=(n + 1, n + 1), dtype=float)


def quadratic(poly: Poly, places: Mapping[Column, int], n: int) -> Quadratic:
    if not poly.products:
        return Quadratic(None, rows([poly], places, n)[0].toarray()[0], poly.const)
    matrix = homogeneous(poly, places, n)
    quad, last = matrix[:n, :n], matrix[[n]].toarray()[0]
    # A sparse entry takes three words.
    return Quadratic(quad.toarray() if 3 * quad.nnz > n * n else quad, 2 * last[:n], last[n])


def squares(poly: Poly) -> list[Poly] | None:
    """Affine functions whose squares add up to `poly`, to rounding, if there are such."""
    if not poly.lin and poly.const >= 0 and all(w >= 0 and a is b for w, a, b in poly.products):
        return [math.sqrt(w) * a for w, a, _ in poly.products] + [Poly(math.sqrt(poly.const))] * bool(poly.const)
    columns = list(dict.fromkeys(poly.columns()))
    if not poly.products or len(columns) > LARGEST_FACTORED:
        return None
    matrix = homogeneous(poly, {column: j for j, column in enumerate(columns)}, len(columns)).toarray()
    is_far = matrix[-1, -1] > LARGEST_CANCELLED * min(matrix.diagonal()[:-1].max(), 1.0)
    if (is_far and matrix[-1, :-1].any()) or (factor := _factor(matrix)) is None:
        return None
    return [Poly(row[-1], {column: c for column, c in zip(columns, row) if c}) for row in factor.tolist()]


def _factor(matrix: Floats) -> Floats | None:
    """`R` with `R'R = matrix`, if that is semidefinite. The scaling makes the test independent of the units."""
    used = matrix.diagonal() > 0
    if matrix[~used].any() or not np.isfinite(matrix).all():
        return None
    scale = np.sqrt(matrix.diagonal()[used])
    values, vectors = np.linalg.eigh(matrix[np.ix_(used, used)] / np.outer(scale, scale))
    rounding = _EIGENVALUE_ROUNDING * len(values) * values.max(initial=0.0)
    if values.min(initial=0.0) < -rounding:
        return None
    kept = values > rounding
    factor = np.zeros((int(kept.sum()), len(matrix)))
    factor[:, used] = (vectors[:, kept] * np.sqrt(values[kept])).T * scale
    return factor
