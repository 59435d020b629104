"""Whether multiplying out a function's products would cost digits that matter, anywhere that its columns can go.

The rounded coefficients of `w a b` err by a roundoff of `|w|` times the sizes of the terms of `a` and of `b`. That is
harmless where those terms are small, or do not cancel. With `z = (x, 1)`, let `z'Gz` be the sum of `|w| (a^2 + b^2) / 2`
over the products, and `D` the diagonal of `G`. The function is safe if `z'Dz <= _LARGEST_LOSS (z'Gz + unit)`.
A fit to well-conditioned data is so everywhere; `(0.1 x - 0.3 y)^2` only within bounds.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from qfrac.cvxpy._matrices import LARGEST_FACTORED, rows
from qfrac.cvxpy._terms import Column, Poly

# A roundoff of this is 1e-8, a tenth of the default absolute gap.
_LARGEST_LOSS = 1e8


def curvature(poly: Poly) -> float:
    """The largest second-order term at a unit step, up to 1. Against this, a loss of digits is the same in any unit."""
    return min(max((abs(w) * a.slope * b.slope for w, a, b in poly.products), default=1.0), 1.0)


def _is_sum(factor: Poly) -> bool:
    return len(factor.lin) + bool(factor.const) > 1


def may_lose_digits(poly: Poly, reach: Callable[[Column], float]) -> bool:
    """`reach` is the largest size that a column can have."""
    products = [(abs(w) / 2, a, b) for w, a, b in poly.products if _is_sum(a) and _is_sum(b) and a.slope and b.slope]
    if not products:
        return False
    factors = [factor for _, a, b in products for factor in (a, b)]
    weights = [w * balance for w, a, b in products for balance in (b.slope / a.slope, a.slope / b.slope)]
    places = {column: j for j, column in enumerate(dict.fromkeys(c for factor in factors for c in factor.lin))}
    linear, constants = rows(factors, places, len(places))
    roots = sparse.csr_array(sparse.diags_array(np.sqrt(weights)) @ sparse.hstack([linear, constants[:, np.newaxis]]))
    diagonal = (roots * roots).sum(axis=0)
    used = np.flatnonzero(diagonal)
    # A small constant may not be lost either, as the radius in `a^2 <= 1e-10` would be.
    unit = min(curvature(poly), abs(poly.const) or 1.0)
    with np.errstate(over="ignore", divide="ignore"):
        largest = (diagonal[used] * np.array([*map(reach, places), 1.0])[used] ** 2) / unit
        if largest.sum() <= _LARGEST_LOSS:
            return False
        # The bounded columns share the unit, so that all terms are of second order in `z`.
        credit = np.minimum(1 / (largest * max(np.isfinite(largest).sum(), 1)), 1.0)
    if len(used) > LARGEST_FACTORED:
        return True
    scaled = roots[:, used] @ sparse.diags_array(diagonal[used] ** -0.5)
    try:
        np.linalg.cholesky((scaled.T @ scaled).toarray() + np.diag(credit - 1 / _LARGEST_LOSS))
    except np.linalg.LinAlgError:
        return True
    return False
