"""Ranges of denominators and ratios over a relaxation of the feasible set. Finding them is not timed."""

import math
from typing import Any

import numpy as np
import scipy.linalg
from scipy.optimize import linprog

from problem import Array, dense, form_of
from statement import bounds

Range = tuple[float, float]
EVERYTHING: Range = (-math.inf, math.inf)
# An eigenvalue below this share of the largest is the rounding of a zero.
RANK_TOLERANCE = 1e-12
# Each range is widened by this share of its ends, which covers the tolerances of the linear programs.
MARGIN = 1e-7


def affine_part(form: Array) -> Array | None:
    """The row `a` with `z'Mz = a'z`, if the function is affine."""
    return None if form[1:, 1:].any() else np.append(form[0, 0], 2 * form[0, 1:])


def square_roots(form: Array) -> Array | None:
    """The fewest rows `A` with `z'Mz = |A z|^2`, if the function is a sum of squares."""
    values, vectors = np.linalg.eigh(form)
    zero = RANK_TOLERANCE * np.abs(values).max()
    if values[0] < -zero:
        return None
    kept = values > zero
    return np.asarray((vectors[:, kept] * np.sqrt(values[kept])).T * form.any(axis=0))


class Region:
    """The file's bounds and linear rows, and a sphere `|x| = radius` if that is among its quadratic equalities."""

    def __init__(self, file: dict[str, Any]) -> None:
        n = file["n"]
        self.lower, self.upper = np.array(bounds(file, "lower", -math.inf)), np.array(bounds(file, "upper", math.inf))
        # The rows are `below @ z <= 0` and `zero @ z = 0`.
        self.below, self.zero = (_rows(file.get(key), n) for key in ("inequalities", "equalities"))
        self.radius: float | None = None
        for form in (form_of(h, n) for h in file.get("quadratic_equalities", [])):
            if form[0, 0] * form[1, 1] < 0 and np.array_equal(form, np.diag([form[0, 0]] + n * [form[1, 1]])):
                self.radius = math.sqrt(-form[0, 0] / form[1, 1])

    def of_quotient(self, above: Array, below: Array) -> Range:
        """The exact range of `above'z / below'z` where `below'z > 0`, by Charnes and Cooper's linear programs."""
        unit = np.eye(len(above))
        ends = [np.outer(self.lower[j], unit[0]) - unit[j + 1] for j in np.flatnonzero(np.isfinite(self.lower))]
        ends += [unit[j + 1] - np.outer(self.upper[j], unit[0]) for j in np.flatnonzero(np.isfinite(self.upper))]
        rows, fixed = np.vstack([self.below, -unit[0], *ends]), np.vstack([self.zero, below])
        sides = np.append(np.zeros(len(self.zero)), np.abs(below).max())

        def least(cost: Array) -> float:
            result = linprog(cost / sides[-1], rows, np.zeros(len(rows)), fixed, sides, bounds=(None, None))
            return float(result.fun) if result.status == 0 else -math.inf

        return _widened((least(above), -least(-above)))

    def of_row(self, row: Array) -> Range:
        return self.of_quotient(row, np.eye(1, len(row))[0])

    def of_function(self, form: Array) -> Range:
        if (row := affine_part(form)) is not None:
            return self.of_row(row)
        ranges = [self._term_by_term(form)]
        if (roots := square_roots(form)) is not None and len(roots) == 1:
            low, high = self.of_row(roots[0])
            ranges.append((max(low, -high, 0) ** 2, max(-low, high) ** 2))
        values = np.linalg.eigvalsh(form[1:, 1:])
        if values[0] > RANK_TOLERANCE * values[-1]:
            ranges.append((form[0, 0] - form[0, 1:] @ np.linalg.solve(form[1:, 1:], form[0, 1:]), math.inf))
        if self.radius is not None and not form[0].any():
            ranges.append((values[0] * self.radius**2, values[-1] * self.radius**2))
        return _widened(_common(ranges))

    def of_ratio(self, f: Array, g: Array) -> Range:
        """For a denominator that is positive."""
        above, below = affine_part(f), affine_part(g)
        if above is not None and below is not None:
            return self.of_quotient(above, below)
        ranges = [EVERYTHING]
        (low, high), (least, most) = self.of_function(f), self.of_function(g)
        if least > 0:
            ranges.append((low / (least if low < 0 else most), high / (least if high > 0 else most)))
        used = np.ix_(*2 * [np.flatnonzero(f.any(axis=0) | g.any(axis=0))])
        if (values := np.linalg.eigvalsh(g[used]))[0] > RANK_TOLERANCE * values[-1]:
            values = scipy.linalg.eigh(f[used], g[used], eigvals_only=True)
            ranges.append((values[0], values[-1]))
        if square_roots(f) is not None:
            ranges.append((0.0, math.inf))
        return _widened(_common(ranges))

    def _term_by_term(self, form: Array) -> Range:
        ends = np.array([np.append(1.0, self.lower), np.append(1.0, self.upper)])
        i, j = np.nonzero(form)
        if not np.isfinite(ends[:, i]).all():
            return EVERYTHING
        corners = np.array([a[i] * b[j] for a in ends for b in ends])
        corners[:, i == j] = np.maximum(corners[:, i == j], 0)
        terms = form[i, j] * corners
        return float(terms.min(axis=0).sum()), float(terms.max(axis=0).sum())


def _rows(rows: dict[str, Any] | None, n: int) -> Array:
    return np.column_stack([-np.array(rows["b"]), dense(rows["A"])]) if rows else np.zeros((0, n + 1))


def _common(ranges: list[Range]) -> Range:
    return max(low for low, _ in ranges), min(high for _, high in ranges)


def _widened(ends: Range) -> Range:
    return float(ends[0] - MARGIN * abs(ends[0])), float(ends[1] + MARGIN * abs(ends[1]))
