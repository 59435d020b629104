"""From a long pandas table, or one with two levels of columns, to one column for each asset."""

from __future__ import annotations

import calendar
from typing import Any

from qfrac._errors import InputError

# Names that tell a column's part, even when it holds numbers.
ASSET_NAMES = {"ticker", "tic", "symbol", "asset", "stock", "security", "id", "code", "permno", "gvkey", "cusip"}
DATE_NAMES = {"date", "dates", "datetime", "time", "timestamp", "period", "yyyymm", "year", "month", "day"}
# Beside a year, these continue the date.
CALENDAR_WORDS = {word.lower() for word in [*calendar.month_name, *calendar.month_abbr, "q1", "q2", "q3", "q4"]}
QUOTE_FIELDS = {"close", "adj close", "price", "volume"}


def by_asset(table: Any, field: Any, prices: bool | None) -> Any:
    """`field` names a block of the columns, or a long table's column of values."""
    if table.ndim == 2 and table.columns.nlevels > 1:
        return _block(table, field, prices)
    frame = table.to_frame() if table.ndim == 1 else table
    keys = _long_keys(frame)
    if keys is None:
        if field is not None:
            raise InputError("field: needs a DataFrame that is long, or has two levels of columns")
        return table
    date, asset, values = keys
    if field is None and len(values) > 1 and prices is False and len(values) == frame.shape[1]:
        return table
    if (field is None and len(values) != 1) or (field is not None and field not in values):
        raise InputError(
            f"returns: is long, with a row for each date and asset; pick one of {values} with field=, "
            "and give prices=True if it holds prices"
        )
    series = frame[values[0] if field is None else field].set_axis([date, asset])
    if date.hasnans or asset.hasnans:
        raise InputError("returns: is long, and some row has no date or no asset")
    if not series.index.is_unique:
        raise InputError(f"returns: is long, and has {series.index[series.index.duplicated()][0]} twice")
    wide = series.unstack().reindex(index=date.unique(), columns=asset.unique())
    # Dates in words keep the table's order, which the alphabet would spoil.
    return wide if date.dtype.kind == "O" and not hasattr(date, "freq") else wide.sort_index()


def _block(table: Any, field: Any, prices: bool | None) -> Any:
    levels = [table.columns.unique(level) for level in range(table.columns.nlevels)]
    known = " and ".join(str(list(names)) for names in levels)
    if field is not None:
        for level, names in enumerate(levels):
            if field in names:
                return table.xs(field, axis=1, level=level)
        raise InputError(f"field: {field!r} is not among the columns, which have {known}")
    # Returns may be grouped by sector, or by size and value.
    is_grid = all(len(names) < table.shape[1] for names in levels)
    has_quotes = any(str(name).lower() in QUOTE_FIELDS for names in levels for name in names)
    if is_grid and (prices or (prices is None and has_quotes)):
        raise InputError(
            f"returns: its columns have {known}; pick a block with field=, and give prices=True if it holds prices"
        )
    return table


def _long_keys(frame: Any) -> tuple[Any, Any, list[Any]] | None:
    """The dates, the assets and the columns of values, if the dates repeat and the assets tell their rows apart."""
    import pandas

    if not frame.columns.is_unique:
        return None
    numeric = [name for name, dtype in frame.dtypes.items() if dtype.kind in "fiu"]
    values = [name for name in numeric if str(name).lower() not in ASSET_NAMES | DATE_NAMES]
    keys = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    keys += [pandas.Index(frame[name]) for name in frame.columns.difference(values, sort=False)]
    keys = [key for key in keys if 1 < key.nunique() < len(frame) and key.dtype.kind != "f"]
    dates = [key for key in keys if _is_date(key)]
    assets = [key for key in keys if not _is_date(key) and _is_asset(key)]
    if not dates and len(assets) == 1:
        # Numbered scenarios stand for dates.
        dates = [key for key in keys if key is not assets[0]]
    if not (dates and assets):
        return None
    date, asset = (max(candidates, key=lambda key: key.nunique()) for candidates in (dates, assets))
    is_long = pandas.MultiIndex.from_arrays([date, asset]).nunique() > date.nunique()
    return (date, asset, values) if is_long else None


def _is_date(key: Any) -> bool:
    first = key[0]
    is_written = isinstance(first, str) and first[:1].isdigit() and any(mark in first for mark in "-/")
    return str(key.name).lower() in DATE_NAMES or hasattr(first, "year") or is_written


def _is_asset(key: Any) -> bool:
    is_words = isinstance(key[0], str) and not {str(label).lower() for label in key.unique()} <= CALENDAR_WORDS
    return str(key.name).lower() in ASSET_NAMES or is_words
