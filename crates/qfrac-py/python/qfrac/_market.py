"""A portfolio's data, which may be returns, prices, or means and covariances, in a wide or a long table."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from qfrac import _native
from qfrac._arrays import Axis, Data, Floats, dense, floats, is_pandas
from qfrac._errors import InputError
from qfrac._layout import by_asset

T = TypeVar("T")
# The checks are the command's, and name its options.
KEYWORDS = {
    "--prices": "prices=True",
    "--returns": "prices=False",
    "--moments": "moments=True",
    "--field": "field=",
    "--exclude": ".drop",
}


@dataclass(frozen=True)
class Market:
    """With a `covariance`, `returns` is one row of means. `order` has the rows of the prices, oldest first."""

    returns: Floats
    rows: Axis
    assets: Axis
    notes: list[str]
    covariance: Floats | None = None
    order: list[int] | None = None

    def beside(self, place: str, series: Data) -> Data:
        """A series with a row for each price loses its oldest, as the prices have."""
        if self.order is None:
            return series
        if is_pandas(series) and self.rows.labels is not None:
            is_used = series.index.isin(self.rows.labels)
            return series[is_used] if len(series) == len(self.order) else series
        values = floats(place, series)
        return values[self.order[1:]] if values.ndim and len(values) == len(self.order) else values


def read(table: Data, prices: bool | None, moments: bool | None, field: Any) -> Market:
    """Refuses what looks like prices or covariances, unless `prices` or `moments` says what the table holds."""
    if moments and (prices or field is not None):
        raise InputError("moments: goes with neither prices nor field")
    if is_pandas(table) and not moments:
        table = by_asset(table, field, prices)
    elif field is not None:
        raise InputError("field: needs a DataFrame that is long, or has two levels of columns")
    rows, assets = Axis(), Axis()
    values = dense("returns", table, rows, assets)
    names, labels = _texts(assets.labels), _texts(rows.labels)
    if moments:
        return _moments(values, assets, names or [*map(str, range(1, values.shape[1])), "mean"], labels)
    if prices:
        order = _oldest_first(rows.labels, labels) or list(range(len(values)))
        returns = _call(_native.simple_returns, values[order], names, labels and [labels[row] for row in order])
        return Market(returns, Axis(None if rows.labels is None else rows.labels[order[1:]]), assets, [], order=order)
    is_unstated = prices is None and moments is None and values.size > 0
    warning = _call(_native.check_returns, values, names, labels) if is_unstated else None
    return Market(values, rows, assets, [_reworded(warning)] if warning else [])


def _moments(values: Floats, columns: Axis, names: list[str], labels: list[str]) -> Market:
    kept, mean, covariance, notes = _call(_native.moments, values, names, labels)
    assets = Axis(None if columns.labels is None else columns.labels[[name in kept for name in names]])
    return Market(mean[np.newaxis], Axis(), assets, notes, covariance=covariance)


def _oldest_first(index: Any, labels: list[str]) -> list[int] | None:
    if index is not None and index.dtype.kind in "iu" and index.min() < 1000 and not index.is_monotonic_increasing:
        raise InputError(
            "returns: the rows are numbered, but not in order; give prices their dates with .set_index(...), "
            "or put the oldest first and use .reset_index(drop=True)"
        )
    if not hasattr(index, "freq"):
        return _call(_native.oldest_first, labels) if labels else None
    if index.hasnans or not index.is_unique:
        raise InputError("returns: prices need each date once, and no date missing")
    return list(index.argsort())


def _texts(labels: Any) -> list[str]:
    if labels is None:
        return []
    return [" ".join(map(str, label)) if isinstance(label, tuple) else str(label) for label in labels]


def _call(check: Callable[..., T], *arguments: Any) -> T:
    try:
        return check(*arguments)
    except InputError as error:
        raise InputError(_reworded(str(error))) from None


def _reworded(message: str) -> str:
    for option, keyword in KEYWORDS.items():
        message = message.replace(option, keyword)
    return message
