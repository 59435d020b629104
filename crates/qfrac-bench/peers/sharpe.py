"""The best Sharpe ratio with binaries that switch weights on, as a convex problem in `y = w / mean'w`.

The largest `(mean'w)^2 / w'C w` is the reciprocal of the least `y'C y` with `mean'y = 1`.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from backends import Backend
from diagonals import own_variances
from problem import Answer, Array, Request, Unfit, form_of, only_keys
from ranges import RANK_TOLERANCE, Region, square_roots

# The largest variance is scaled to this, so that the solvers' absolute tolerances are small beside the objective.
VARIANCE_SCALE = 10.0
# A factor with less than this share of that variance is left out, which only lowers the bound.
LEAST_FACTOR = 1e-7


class Portfolio:
    """A file with nonnegative weights and binaries, whose only rows in both are `w <= cap z`. Others are `Unfit`."""

    def __init__(self, file: dict[str, Any]) -> None:
        only_keys(file, {"lower", "upper", "equalities", "inequalities", "integer", "combine", "domain"})
        _need(file["sense"] == "max" and len(file["ratios"]) == 1 and "integer" in file)
        self.n, self.region = int(file["n"]), Region(file)
        region, (ratio,) = self.region, file["ratios"]
        # These index `(1, x)`.
        self.switches = np.array(file["integer"], dtype=int) + 1
        self.weights = np.setdiff1d(np.arange(1, self.n + 1), self.switches)
        _need(len(self.weights) > 0 and not region.lower.any() and (region.upper[self.switches - 1] == 1).all())
        _need(region.zero[:, 0].any() and not region.zero[:, self.switches].any())

        f, g = form_of(ratio["numerator"], self.n), form_of(ratio["denominator"], self.n)
        _need(not any(form[0].any() or form[self.switches].any() for form in (f, g)))
        roots, covariance = square_roots(f), g[np.ix_(self.weights, self.weights)]
        if roots is None or len(roots) != 1:
            raise Unfit("this formulation takes only the square of a mean")
        values = np.linalg.eigvalsh(covariance)
        mean = roots[0] if region.of_row(roots[0])[0] > 0 else -roots[0]
        _need(values[0] > RANK_TOLERANCE * values[-1] and region.of_row(mean)[0] > 0)
        self.mean = mean / mean.max()
        self.covariance = covariance * (VARIANCE_SCALE / covariance.max())
        # The ratio is this over the scaled variance of `y`.
        self.scale = float(mean.max() ** 2 * VARIANCE_SCALE / covariance.max())

        self.caps, self.switch_of = region.upper[self.weights - 1].copy(), dict[int, int]()
        self.rows = [row for row in region.below if not self._take_link(row)]
        self.reach = [region.of_quotient(unit, self.mean)[1] for unit in np.eye(self.n + 1)[self.weights]]
        _need(np.isfinite(self.reach).all())

    def _take_link(self, row: Array) -> bool:
        """Notes a row `w <= cap z`, and passes over one that has only weights or only binaries."""
        weights, switches = np.flatnonzero(row[self.weights]), np.flatnonzero(row[self.switches])
        if not len(weights) or not len(switches):
            return False
        k, slope, cap = int(weights[0]), row[self.weights[weights[0]]], -row[self.switches[switches[0]]]
        _need(np.count_nonzero(row) == 2 and slope > 0 and cap > 0 and k not in self.switch_of)
        self.caps[k], self.switch_of[k] = min(self.caps[k], cap / slope), int(self.switches[switches[0]]) - 1
        return True


def convex(backend: type[Backend], portfolio: Portfolio, request: Request, perspective: bool = False) -> Answer:
    """A mixed-integer quadratic program or, with `perspective`, one with cones for the assets' own variances."""
    model, region, weights = backend(), portfolio.region, portfolio.weights - 1
    reach = dict(zip(weights.tolist(), portfolio.reach, strict=True))
    model.x = [model.variable(0, reach.get(j, 1), integer=j not in reach) for j in range(portfolio.n)]
    # An equality with a constant gives the scale `kappa` of `y = kappa w`. As a variable it keeps the rows sparse,
    # but 100 assets and their binaries already fill Gurobi's size-limited licence.
    budget = next(row for row in region.zero if row[0])
    total = np.append(0, budget[1:] / -budget[0])
    kappa = model.named(model.linear(total), 0, math.inf) if perspective else model.linear(total)

    def scaled(row: Array) -> Any:
        return model.linear(np.append(0, row[1:])) + float(row[0]) * kappa

    model.require(model.linear(portfolio.mean) == 1)
    for row in (row for row in region.zero if not np.array_equal(row, budget)):
        model.require(scaled(row) == 0)
    for row in portfolio.rows:
        model.require((scaled(row) if row[portfolio.weights].any() else model.linear(row)) <= 0)
    for k, j in enumerate(weights):
        if math.isfinite(portfolio.caps[k]):
            model.require(model.x[j] - float(portfolio.caps[k]) * kappa <= 0)
        if k in portfolio.switch_of:
            model.require(model.x[j] - reach[j] * model.x[portfolio.switch_of[k]] <= 0)

    variance = _in_perspective(model, portfolio) if perspective else model.function(_variance(portfolio))
    # An absolute gap in the ratio is at least this share of it, since no portfolio beats the unconstrained one.
    mean = portfolio.mean[portfolio.weights]
    best = portfolio.scale * float(mean @ np.linalg.solve(portfolio.covariance, mean))
    gap = max(request.rel_gap, request.abs_gap / best)
    answer = model.minimise(variance, request.time_limit, 0, gap / (1 + gap))
    if answer.x is not None:
        x = np.array(answer.x)
        x[weights] /= total[1:] @ x
        answer.x = x.tolist()
    # As every formulation's, this bound is on the objective to minimise.
    return replace(answer, bound=-portfolio.scale / answer.bound if answer.bound and answer.bound > 0 else None)


def _variance(portfolio: Portfolio) -> Array:
    form = np.zeros((portfolio.n + 1, portfolio.n + 1))
    form[np.ix_(portfolio.weights, portfolio.weights)] = portfolio.covariance
    return form


def _in_perspective(model: Backend, portfolio: Portfolio) -> Any:
    """The factors' squares, and `sum d_i y_i^2 / z_i` for the diagonal `d` that they leave."""
    own, y, terms = own_variances(portfolio.covariance), [model.x[j - 1] for j in portfolio.weights], []
    values, vectors = np.linalg.eigh(portfolio.covariance - np.diag(own))
    for k in np.flatnonzero(values > LEAST_FACTOR * VARIANCE_SCALE).tolist():
        loadings = (math.sqrt(values[k]) * vectors[:, k]).tolist()
        exposure = model.named(model.total([c * v for c, v in zip(loadings, y, strict=True)]), -math.inf, math.inf)
        terms.append(model.variable(0, math.inf))
        model.require(exposure * exposure - terms[-1] <= 0)
    for k, variance in enumerate(own.tolist()):
        square = model.variable(0, math.inf)
        switch = model.x[portfolio.switch_of[k]] if k in portfolio.switch_of else 1
        model.require(y[k] * y[k] - square * switch <= 0)
        terms.append(variance * square)
    return model.total(terms)


def _need(condition: Any) -> None:
    if not condition:
        raise Unfit("this formulation takes only a Sharpe ratio of nonnegative weights that binaries switch on")
