"""CVXPY's variables as columns, with their attributes, and the way back."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qfrac._errors import InputError, UnsupportedError
from qfrac.cvxpy._algebra import Complex, Entry, conjugate, parts
from qfrac.cvxpy._terms import ZERO, Column, Point

# An array of `Entry`.
Entries: TypeAlias = NDArray[Any]

_ATTRIBUTES = {
    *("nonneg", "nonpos", "pos", "neg", "bounds", "boolean", "integer"),
    *("complex", "imag", "symmetric", "hermitian", "diag", "sparsity"),
}


def dense(value: Any) -> NDArray[Any]:
    return np.asarray(value.toarray() if sparse.issparse(value) else value)


def constant_value(expression: Any) -> Any:
    """The value of an expression with no variables, as an array or a sparse matrix."""
    for parameter in expression.parameters():
        if parameter.value is None:
            raise InputError(f"the parameter {parameter.name()} has no value")
    return expression.value


class Variable:
    """A variable's entries, and the columns in them. A complex entry has its real and imaginary part in turn."""

    def __init__(self, source: Any, name: str) -> None:
        self.source, self.columns = source, list[Column]()
        has = source.attributes
        for attribute, value in has.items():
            if attribute not in _ATTRIBUTES and value is not None and value is not False:
                raise UnsupportedError(f"qfrac cannot take the variable {name}: it has the attribute {attribute}")
        lower, upper, whole = _limits(source)
        if whole.any() and source.is_complex():
            raise UnsupportedError(f"qfrac cannot take the variable {name}: it is both complex and integer")
        mirrored = has["symmetric"] or has["hermitian"]
        if mirrored:
            lower, upper = np.maximum(lower, lower.swapaxes(-1, -2)), np.minimum(upper, upper.swapaxes(-1, -2))
            whole = whole | whole.swapaxes(-1, -2)
        self.entries: Entries = np.full(source.shape, ZERO, dtype=object)
        for at in map(tuple, np.argwhere(_pattern(source)).tolist()):
            if mirrored and at[-2] > at[-1]:
                twin = self.entries[at[:-2] + (at[-1], at[-2])]
                self.entries[at] = conjugate(twin) if has["hermitian"] else twin
                continue
            label = f"{name}[{','.join(map(str, at))}]" if at else name
            if not source.is_complex() or (has["hermitian"] and at[-2] == at[-1]):
                self.entries[at] = self._add(Column(label, float(lower[at]), float(upper[at]), bool(whole[at])))
            else:
                real = ZERO if has["imag"] else self._add(Column(f"{label}.real"))
                self.entries[at] = Complex(real, self._add(Column(f"{label}.imag")))

    def _add(self, column: Column) -> Any:
        self.columns.append(column)
        return column.poly()

    def value(self, point: Point) -> Any:
        """The variable at a point, in the form that CVXPY's solvers give."""
        values: Any = np.array([_value(z, point) for z in self.entries.flat], dtype=np.complex128).reshape(
            self.entries.shape
        )
        values = values if self.source.is_complex() else values.real.copy()
        return sparse.dia_array(values) if self.source.attributes["diag"] and values.ndim == 2 else values

    def current(self) -> Point:
        """The columns' values, as far as the variable has finite ones."""
        value = self.source.value_sparse if self.source.attributes["sparsity"] else self.source.value
        if value is None or not np.isfinite(dense(value)).all():
            return {}
        return {
            column: float(part) / c
            for z, number in zip(self.entries.flat, dense(value).flat)
            for poly, part in zip(parts(z), (number.real, number.imag))
            for column, c in poly.lin.items()
        }


def _value(z: Entry, point: Point) -> complex:
    real, imag = parts(z)
    return complex(real.value(point), imag.value(point))


def _pattern(source: Any) -> NDArray[np.bool_]:
    """Which entries may differ from zero."""
    if source.attributes["diag"]:
        return np.broadcast_to(np.eye(source.shape[-1], dtype=bool), source.shape)
    if source.attributes["sparsity"]:
        return _marked(source, source.sparse_idx)
    return np.ones(source.shape, dtype=bool)


def _marked(source: Any, indices: Any) -> NDArray[np.bool_]:
    """A mask from one sequence of indices for each axis."""
    mask = np.zeros(source.size, dtype=bool)
    if len(indices):
        try:
            mask[np.ravel_multi_index(indices, source.shape or (1,))] = True
        except (TypeError, ValueError) as error:
            raise InputError(f"{source.name()}: its attribute needs a list of indices for each axis: {error}") from None
    return mask.reshape(source.shape)


def _limits(source: Any) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.bool_]]:
    """The lower and upper bounds, and which entries are whole. As in CVXPY, `pos` and `neg` allow zero."""
    has = source.attributes
    lower = np.full(source.shape, 0.0 if has["nonneg"] or has["pos"] else -np.inf)
    upper = np.full(source.shape, 0.0 if has["nonpos"] or has["neg"] else np.inf)
    if has["bounds"] is not None:
        low, high = (dense(constant_value(end) if hasattr(end, "parameters") else end) for end in has["bounds"])
        lower, upper = np.maximum(lower, low), np.minimum(upper, high)
    boolean = _marked(source, source.boolean_idx)
    lower, upper = np.where(boolean, np.maximum(lower, 0), lower), np.where(boolean, np.minimum(upper, 1), upper)
    return lower, upper, boolean | _marked(source, source.integer_idx)
