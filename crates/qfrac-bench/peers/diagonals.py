"""Diagonals that a formulation moves in or out of a quadratic form. Finding them is not timed."""

import math

import numpy as np

from problem import Array

# The barrier's weights, in turn, on a matrix whose entries are about 1.
FINE_BARRIERS = tuple(10.0**-k for k in range(9))
COARSE_BARRIERS = FINE_BARRIERS[:4]
# Newton's method goes on to the next weight at this decrement, or after this many steps.
CENTRED = 0.1
MAX_STEPS = 50


def own_variances(covariance: Array) -> Array:
    """The positive diagonal that leaves a positive definite matrix of least trace, as a factor model's does."""
    variances = np.diag(covariance)
    correlation = covariance / np.sqrt(np.outer(variances, variances))
    start = np.linalg.eigvalsh(correlation)[0] / 2
    return np.asarray(_largest_diagonal(correlation, start, FINE_BARRIERS, is_positive=True) * variances)


def convexifying(quad: Array) -> Array:
    """The diagonal of least trace whose addition makes the matrix positive definite."""
    scale = np.abs(quad).max() or 1.0
    start = np.linalg.eigvalsh(quad / scale)[0] - 1
    return np.asarray(-scale * _largest_diagonal(quad / scale, start, COARSE_BARRIERS, is_positive=False))


def _largest_diagonal(matrix: Array, start: float, barriers: tuple[float, ...], is_positive: bool) -> Array:
    """Maximises `sum d + barrier log det(matrix - diag d)` by damped Newton steps, which stay inside the cone."""
    diagonal = np.full(len(matrix), start)
    for barrier in barriers:
        for _ in range(MAX_STEPS):
            inverse = np.linalg.inv(matrix - np.diag(diagonal))
            push = 1 / diagonal if is_positive else np.zeros(len(matrix))
            slope = 1 / barrier - np.diag(inverse) + push
            step = np.linalg.solve(inverse**2 + np.diag(push**2), slope)
            decrement = math.sqrt(max(slope @ step, 0))
            diagonal = diagonal + step / (1 + decrement)
            if decrement < CENTRED:
                break
    return diagonal
