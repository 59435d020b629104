"""A portfolio's limits, from the assets' labels to their positions."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from qfrac._arrays import Axis, Data, Floats, floats, is_pandas, scalar, vector
from qfrac._errors import InputError

Sum = tuple[list[int], float, float]


def sums_and_bounds(bound: Any, lower: Floats, upper: Floats, assets: Axis) -> tuple[list[Sum], Floats, Floats]:
    """The sums in `bound`, and the weights' bounds with those of its single assets in their place."""
    if bound is None:
        return [], lower, upper
    if not isinstance(bound, Mapping):
        raise InputError("bound: must map an asset, or a tuple of assets, to (low, high)")
    if len(lower) != len(upper):
        raise InputError("min_weight and max_weight: each must have one entry for each asset")
    labels = _labels(assets, len(lower))
    sums, lower, upper = [], lower.copy(), upper.copy()
    for key, ends in bound.items():
        # A label that is itself a tuple, or holds a "+", is that one asset.
        if key in labels or not isinstance(key, (str, tuple, frozenset, range)):
            j = _position("bound", key, labels)
            lower[j], upper[j] = _ends(key, ends, (lower[j], upper[j]))
        else:
            names = [name.strip() for name in key.split("+")] if isinstance(key, str) else key
            sums.append(([_position("bound", name, labels) for name in names], *_ends(key, ends, (-np.inf, np.inf))))
    return sums, lower, upper


def current_weights(current: Data, n: int, assets: Axis) -> Floats:
    """A vector, or weights by label. An asset that those leave out is not held."""
    is_series = is_pandas(current) and current.ndim == 1 and assets.labels is not None
    if not (is_series or isinstance(current, Mapping)):
        return vector("current", current, Axis(assets.labels))
    if is_series and not current.index.is_unique:
        raise InputError("current: some of its labels are repeated")
    labels, weights = _labels(assets, n), np.zeros(n)
    for name, weight in current.items():
        if value := scalar(f"current[{name!r}]", weight):
            weights[_position("current", name, labels)] = value
    return weights


def _labels(assets: Axis, n: int) -> list[Any]:
    return list(range(n) if assets.labels is None else assets.labels)


def _position(place: str, name: Any, labels: list[Any]) -> int:
    if labels.count(name) != 1:
        raise InputError(
            f"{place}: {name!r} is {'the label of several' if name in labels else 'not one of the'} assets"
        )
    return labels.index(name)


def _ends(key: Any, ends: Any, defaults: tuple[float, float]) -> tuple[float, float]:
    place = f"bound[{key!r}]"
    if np.shape(ends) != (2,):
        raise InputError(f"{place}: is {ends!r}, but must be (low, high)")
    low, high = floats(place, [default if end is None else end for end, default in zip(ends, defaults)])
    return low, high
