"""CVXPY's atoms on arrays of entries: all that need no more than their arguments."""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from qfrac._errors import UnsupportedError
from qfrac.cvxpy import _algebra as algebra
from qfrac.cvxpy._algebra import Entry, modulus, parts, times, total, weighted
from qfrac.cvxpy._terms import ZERO, Poly
from qfrac.cvxpy._variables import Entries, dense

# CVXPY prints every constant in full, so a longer expression is cut in the middle.
_SHOWN_CHARACTERS = 200


def shown(expression: Any) -> str:
    text, half = " ".join(str(expression).split()), _SHOWN_CHARACTERS // 2
    return text if len(text) <= _SHOWN_CHARACTERS else f"{text[:half]} ... {text[-half:]}"


def refusal(expression: Any, cause: str) -> UnsupportedError:
    return UnsupportedError(f"qfrac cannot take {shown(expression)}: {cause}")


def real(expression: Any, z: Entry) -> Poly:
    if not isinstance(z, Poly):
        raise refusal(expression, "its argument is complex")
    return z


def array(entries: Sequence[Entry], shape: tuple[int, ...]) -> Entries:
    result = np.empty(len(entries), dtype=object)
    result[:] = entries
    return result.reshape(shape)


def each(function: Callable[..., Entry], *arguments: Entries) -> Entries:
    spread = np.broadcast_arrays(*arguments)
    return array([function(*entries) for entries in zip(*(a.flat for a in spread))], spread[0].shape)


def along(atom: Any, argument: Entries, function: Callable[[list[Entry]], Entry]) -> Entries:
    """Applies `function` to the entries along the atom's axes."""
    axes = list(range(argument.ndim)) if atom.axis is None else np.atleast_1d(atom.axis).tolist()
    moved = np.moveaxis(argument, axes, range(-len(axes), 0))
    return array([function(row) for row in moved.reshape(atom.size, -1).tolist()], atom.shape)


def constant_times(matrix: Any, right: Entries) -> Entries:
    """`matrix @ right` for two matrices, of which the first holds numbers."""
    rows, columns = sparse.csr_array(matrix), right.T.tolist()
    weights, places = rows.data.astype(np.result_type(rows.dtype, float)).tolist(), rows.indices.tolist()
    spans = itertools.pairwise(rows.indptr.tolist())
    entries = [weighted(zip(weights[a:b], (column[j] for j in places[a:b]))) for a, b in spans for column in columns]
    return array(entries, (rows.shape[0], len(columns)))


def _rearrange(atom: Any, *arguments: Entries) -> Entries:
    """An atom that only moves entries and fills in zeros. CVXPY shows where, when it is given their numbers."""
    ends = np.cumsum([1] + [argument.size for argument in arguments])
    numbers = [np.arange(a, b, dtype=float).reshape(arg.shape) for a, b, arg in zip(ends, ends[1:], arguments)]
    places = dense(atom.numeric(numbers)).astype(int).reshape(-1)
    entries: Entries = np.concatenate([array([ZERO], (1,)), *(argument.reshape(-1) for argument in arguments)])
    return np.take(entries, places).reshape(atom.shape)


def _index(atom: Any, argument: Entries) -> Entries:
    """Apart from `_rearrange`, so that a loop over a long vector takes linear time."""
    return np.asarray(argument[atom._orig_key], dtype=object)


def _matmul(atom: Any, left: Entries, right: Entries) -> Entries:
    if not left.ndim or not right.ndim:
        return each(times, left, right)
    rows, columns = np.atleast_2d(left), right[np.newaxis] if right.ndim == 1 else right.swapaxes(-1, -2)
    a, b = np.broadcast_arrays(rows[..., :, np.newaxis, :], columns[..., np.newaxis, :, :])
    return array([total(map(times, a[at], b[at])) for at in np.ndindex(a.shape[:-1])], atom.shape)


def _trace(atom: Any, argument: Entries) -> Entries:
    diagonals = np.diagonal(argument, axis1=-2, axis2=-1).reshape(atom.size, -1)
    return array([total(diagonal) for diagonal in diagonals], atom.shape)


def _running(atom: Any, argument: Entries, step: Callable[[Entry, Entry], Entry]) -> Entries:
    lines = argument.reshape(-1) if atom.axis is None or not argument.ndim else argument
    return np.asarray(np.frompyfunc(step, 2, 1).accumulate(lines, axis=atom.axis or 0))


def _cummax(atom: Any, argument: Entries) -> Entries:
    return _running(atom, argument, lambda a, b: algebra.maximum([real(atom, a), real(atom, b)]))


def _kron(atom: Any, left: Entries, right: Entries) -> Entries:
    if left.ndim != 2 or right.ndim != 2:
        raise refusal(atom, "its arguments must be matrices")
    return each(times, left[:, np.newaxis, :, np.newaxis], right[np.newaxis, :, np.newaxis, :])


def _convolve(atom: Any, left: Entries, right: Entries) -> Entries:
    a, b = left.reshape(-1), right.reshape(-1)
    sums = [total(times(a[i], b[k - i]) for i in range(a.size) if 0 <= k - i < b.size) for k in range(atom.size)]
    return array(sums, atom.shape)


def _pnorm(atom: Any, argument: Entries) -> Entries:
    if atom.original_p != 2:
        raise refusal(atom, "the norms that it takes are 1, 2 and infinity")
    return along(atom, argument, lambda line: algebra.root(algebra.sum_of_squares(line)))


def _extreme(pick: Callable[[list[Poly]], Poly]) -> Callable[..., Entries]:
    return lambda atom, argument: along(atom, argument, lambda line: pick([real(atom, z) for z in line]))


def _elementwise_extreme(pick: Callable[[list[Poly]], Poly]) -> Callable[..., Entries]:
    return lambda atom, *arguments: each(lambda *line: pick([real(atom, z) for z in line]), *arguments)


_REARRANGING = (
    *("special_index", "reshape", "transpose", "Promote", "broadcast_to", "Hstack", "Vstack", "Concatenate"),
    *("diag_vec", "diag_mat", "upper_tri", "nonneg_wrap", "nonpos_wrap", "psd_wrap", "nsd_wrap"),
    *("symmetric_wrap", "hermitian_wrap", "skew_symmetric_wrap"),
)

# By the exact name of the class: a subclass may mean something else, as `multiply` does under `MulExpression`.
RULES: dict[str, Callable[..., Entries]] = {
    **dict.fromkeys(_REARRANGING, _rearrange),
    "index": _index,
    "AddExpression": lambda _, *arguments: each(lambda *terms: total(terms), *arguments),
    "NegExpression": lambda _, argument: each(lambda z: weighted([(-1.0, z)]), argument),
    "Sum": lambda atom, argument: along(atom, argument, total),
    **dict.fromkeys(("Trace", "trace"), _trace),
    "cumsum": lambda atom, argument: _running(atom, argument, lambda a, b: total([a, b])),
    "cummax": _cummax,
    "real": lambda _, argument: each(lambda z: parts(z)[0], argument),
    "imag": lambda _, argument: each(lambda z: parts(z)[1], argument),
    "conj": lambda _, argument: each(algebra.conjugate, argument),
    "multiply": lambda _, left, right: each(times, left, right),
    "MulExpression": _matmul,
    "kron": _kron,
    **dict.fromkeys(("conv", "convolve"), _convolve),
    "Prod": lambda atom, argument: along(atom, argument, lambda line: functools.reduce(times, line)),
    "abs": lambda _, argument: each(modulus, argument),
    "norm1": lambda atom, argument: along(atom, argument, lambda line: total(map(modulus, line))),
    "norm_inf": lambda atom, argument: along(atom, argument, lambda line: algebra.maximum([*map(modulus, line)])),
    **dict.fromkeys(("Pnorm", "PnormApprox"), _pnorm),
    "max": _extreme(algebra.maximum),
    "min": _extreme(algebra.minimum),
    "maximum": _elementwise_extreme(algebra.maximum),
    "minimum": _elementwise_extreme(algebra.minimum),
}
