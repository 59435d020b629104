"""From arrays of any kind to float64, matching pandas labels on the way. Neither pandas nor SciPy is imported."""

import operator
import sys
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qfrac._errors import InputError

Floats: TypeAlias = NDArray[np.float64]
NativeMatrix: TypeAlias = Floats | tuple[tuple[int, int], NDArray[np.uint64], NDArray[np.uint64], Floats]
# Anything that NumPy can read as numbers, a pandas object, or a SciPy sparse matrix.
Data: TypeAlias = Any
# A float64 array, or a pandas Series if the input had labels.
Labelled: TypeAlias = Any


def is_pandas(value: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, (pandas.Series, pandas.DataFrame))


def is_sparse(value: object) -> bool:
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(value))


def count(place: str, value: Any, least: int = 0) -> int:
    """A whole number that fits the native side."""
    try:
        whole = operator.index(value)
    except TypeError:
        whole = -1
    if not least <= whole < 2**64:
        raise InputError(f"{place}: is {value!r}, but must be a whole number of at least {least}")
    return whole


def floats(place: str, value: Data) -> Floats:
    """A float64 array. What would change its meaning in the cast is refused."""
    if np.ma.isMaskedArray(value) and value.mask.any():
        raise InputError(f"{place}: has masked entries; fill them in or leave them out")
    try:
        array = value.toarray() if is_sparse(value) else np.asarray(value)
    except ValueError as error:
        raise InputError(f"{place}: is not a rectangular array ({error})") from None
    if array.dtype.kind == "c" and not array.imag.any():
        array = array.real
    if array.dtype.kind == "O":
        return np.array([_real(place, value, at, entry) for at, entry in np.ndenumerate(array)]).reshape(array.shape)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{place}: holds {array.dtype.name}, but must hold real numbers")
    return array.astype(np.float64, copy=False)


def _real(place: str, container: Data, at: tuple[int, ...], entry: Any) -> float:
    try:
        if not isinstance(entry, (str, bytes, complex, np.complexfloating)):
            return float(entry)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{_entry(place, container, at)}: is {entry!r}, but must be a real number")


def _entry(place: str, container: Data, at: tuple[int, ...]) -> str:
    names = [repr(axis[i]) for axis, i in zip(container.axes, at)] if is_pandas(container) else map(str, at)
    return f"{place}[{', '.join(names)}]" if at else place


def finite(place: str, value: Data) -> Floats:
    """Like `floats`, and refuses missing values, naming the first by its labels."""
    array = floats(place, value)
    if not np.isfinite(array).all():
        at = tuple(int(i) for i in np.unravel_index(np.argmin(np.isfinite(array)), array.shape))
        raise InputError(f"{_entry(place, value, at)}: is {array[at]}, but must be finite; fill it in or leave it out")
    return array


def scalar(place: str, value: Data) -> float:
    array = finite(place, value)
    if array.size != 1:
        raise InputError(f"{place}: has shape {array.shape}, but must be one number")
    return float(array.item())


class Axis:
    """The variables, or the rows. The first pandas object names them, and later ones are put in its order.

    `labels` is a pandas index, or a list of names, which the labels of pandas objects match as text.
    """

    def __init__(self, labels: Any = None) -> None:
        self.labels = labels

    def align(self, place: str, value: Data, axis: int = 0) -> Data:
        if not is_pandas(value) or axis >= value.ndim:
            return value
        labels = value.axes[axis]
        if self.labels is None:
            self.labels = labels
        if isinstance(self.labels, list):
            as_text = value.set_axis([str(label) for label in labels], axis=axis)
            return Axis(sys.modules["pandas"].Index(self.labels)).align(place, as_text, axis)
        if labels.equals(self.labels):
            return value
        odd = labels.symmetric_difference(self.labels, sort=False)
        if len(odd) or not (labels.is_unique and self.labels.is_unique):
            cause = f"{odd[0]!r} is not in both" if len(odd) else "some are repeated"
            raise InputError(f"{place}: its labels do not match the others: {cause}; use .to_numpy() to go by position")
        return value.reindex(self.labels) if axis == 0 else value.reindex(columns=self.labels)

    def label(self, values: Floats | None) -> Labelled:
        if values is None or self.labels is None:
            return values
        try:
            import pandas
        except ImportError:
            return values
        return pandas.Series(values, index=self.labels)


def vector(place: str, value: Data, axis: Axis) -> Floats:
    """A vector; also from one row, one column or one number."""
    is_row = is_pandas(value) and value.ndim == 2 and value.shape[1] > 1
    array = finite(place, axis.align(place, value, int(is_row)))
    if array.ndim > 2 or (array.ndim == 2 and 1 not in array.shape):
        raise InputError(f"{place}: has shape {array.shape}, but must be a vector")
    return array.reshape(-1)


def dense(place: str, value: Data, rows: Axis, columns: Axis) -> Floats:
    """A table of data. A vector is one column."""
    array = finite(place, columns.align(place, rows.align(place, value), 1))
    if array.ndim not in (1, 2):
        raise InputError(f"{place}: has shape {array.shape}, but must be a matrix")
    return array[:, np.newaxis] if array.ndim == 1 else array


def matrix(place: str, value: Data, rows: Axis, columns: Axis) -> NativeMatrix:
    """A matrix of coefficients. A vector is one row, and sparse input stays sparse."""
    if is_sparse(value) and value.ndim == 2:
        entries = value.tocoo()
        return entries.shape, entries.row.astype(np.uint64), entries.col.astype(np.uint64), floats(place, entries.data)
    if (value.ndim if is_pandas(value) or is_sparse(value) else floats(place, value).ndim) == 1:
        return vector(place, value, columns)[np.newaxis]
    if (
        is_pandas(value)
        and rows is columns
        and list(value.index) == list(range(len(value)))
        and set(value.index) != set(value.columns)
    ):
        # Rows that were never named follow the columns.
        value = value.set_axis(value.columns) if len(value) == len(value.columns) else value
    return dense(place, value, rows, columns)


def bounds(place: str, value: Data, n: int, default: float, axis: Axis) -> Floats:
    """One number for all, a vector, or a mapping from some labels (or positions). `None` gives the default."""
    if isinstance(value, Mapping):
        names = list(range(n) if axis.labels is None else axis.labels)
        for name in value:
            if name not in names:
                raise InputError(f"{place}: {name!r} is not one of the labels")
        value = [value.get(name) for name in names]
    if value is None or isinstance(value, (list, tuple)):
        value = default if value is None else [default if entry is None else entry for entry in value]
    array = floats(place, axis.align(place, value))
    return np.full(n, array) if array.ndim == 0 else array.reshape(-1)


def point(place: str, value: Data, n: int, axis: Axis) -> Floats:
    """A vector, or a mapping from all labels (or positions)."""
    if not isinstance(value, Mapping):
        return vector(place, value, axis)
    for name in range(n) if axis.labels is None else axis.labels:
        if value.get(name) is None:
            raise InputError(f"{place}: has no value for {name!r}")
    return finite(place, bounds(place, value, n, 0.0, axis))


def positions(place: str, value: Data, n: int, axis: Axis) -> list[int]:
    """Some variables: by label or position, by one truth value for each, or by one for all."""
    if value is None or isinstance(value, (bool, np.bool_)):
        return list(range(n)) if value else []
    if isinstance(value, (str, bytes, Mapping)) or not isinstance(value, Iterable):
        raise InputError(f"{place}: is {value!r}, but must be a list of positions or labels")
    entries = list(value)
    if entries and all(isinstance(entry, (bool, np.bool_)) for entry in entries):
        if len(entries) != n:
            raise InputError(f"{place}: has {len(entries)} truth values, but needs {n}, one for each variable")
        return [j for j, marked in enumerate(axis.align(place, value) if is_pandas(value) else entries) if marked]
    labels = [] if axis.labels is None else list(axis.labels)
    # Among labels that are numbers, a number is never a position.
    are_text = all(isinstance(label, str) for label in labels) or labels == list(range(n))
    places = {label: j for j, label in enumerate(labels)}

    def position(at: str, entry: Any) -> int:
        if are_text and not isinstance(entry, str):
            return count(at, entry)
        if not isinstance(entry, Hashable) or entry not in places:
            raise InputError(f"{at}: {entry!r} is not one of the labels")
        if len(places) < len(labels) and labels.count(entry) > 1:
            raise InputError(f"{at}: the label {entry!r} is repeated")
        return places[entry]

    return [position(f"{place}[{i}]", entry) for i, entry in enumerate(entries)]


def texts(place: str, value: Any) -> list[str]:
    """A list of strings."""
    if isinstance(value, (str, bytes, set, frozenset)) or not isinstance(value, Iterable):
        raise InputError(f"{place}: is {value!r}, but must be a list of strings")
    entries = list(value)
    for i, entry in enumerate(entries):
        if not isinstance(entry, str):
            raise InputError(f"{place}[{i}]: is {entry!r}, but must be a string")
    return [str(entry) for entry in entries]
