"""The errors of a fit's data, as one table of standard deviations."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from qfrac._arrays import Axis, Data, Floats, finite, is_pandas, vector
from qfrac._errors import InputError


def split_errors(data: Data, error: Data) -> tuple[Data, Data]:
    """Moves the columns that `error` names from `data` into it. Labelled errors become a mapping."""
    if is_pandas(error):
        error = dict(error.items())
    if not isinstance(error, Mapping):
        return data, error
    sources = [source for source in error.values() if isinstance(source, str)]
    for source in sources:
        if source not in getattr(data, "columns", ()):
            raise InputError(f"error: {source!r} is neither a number nor a column of a DataFrame")
    error = {name: data[source] if isinstance(source, str) else source for name, source in error.items()}
    return (data.drop(columns=sources) if sources else data), error


def deviations(error: Data, shape: tuple[int, ...], rows: Axis, columns: Axis, response: Any) -> Floats | None:
    """One column for each predictor, and the last for the response."""
    if not isinstance(error, Mapping):
        table = None if error is None else np.atleast_2d(finite("error", error))
        if table is not None and table.ndim > 2:
            raise InputError(f"error: has shape {table.shape}, but must be a vector or a matrix")
        return table
    length, n = shape
    predictors = list(range(n) if columns.labels is None else columns.labels)
    given: dict[int, Floats] = {}
    for name, value in error.items():
        if name not in (*predictors, response, "response") or name is None:
            raise InputError(f'error: {name!r} is not one of the predictors, nor the response\'s name or "response"')
        j, values = predictors.index(name) if name in predictors else n, vector(f"error[{name!r}]", value, rows)
        if j in given or predictors.count(name) > 1:
            raise InputError(f"error[{name!r}]: names a column that has an error already, or several columns")
        if len(values) not in (1, length) or (values < 0).any():
            raise InputError(f"error[{name!r}]: must be one number or {length}, and none of them negative")
        given[j] = values
    return np.column_stack([np.broadcast_to(given.get(j, 1.0), length) for j in range(n + 1)])
