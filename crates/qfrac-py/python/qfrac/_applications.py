"""Total least squares, portfolios and eigenvalue complementarity. docs/applications/ has a tutorial for each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from qfrac import _native
from qfrac._arrays import Axis, Data, Labelled, bounds, count, dense, is_pandas, matrix, scalar, vector
from qfrac._errors import InputError
from qfrac._options import Options, native_options
from qfrac._problem import Problem
from qfrac._solving import Result

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True, eq=False)
class _Answer(Result):
    """`notes` tells what the reader of the result should know, and `problem` is the model that was solved.

    `certificate` is the proof for `problem` as JSON text, if one was asked for.
    """

    notes: list[str]
    problem: Problem = field(repr=False)
    certificate: str | None = field(default=None, repr=False, kw_only=True)


def _common(fields: dict[str, Any], variables: Axis) -> dict[str, Any]:
    return fields | {"x": variables.label(fields["x"]), "problem": Problem._wrap(fields["problem"])}


@dataclass(frozen=True, eq=False)
class Fit(_Answer):
    """The result of `tls`. The objective is the sum of squared corrections to the data."""

    intercept: float | None

    @property
    def coefficients(self) -> Labelled:
        """One for each predictor; `None` if there is no best fit."""
        return self.x


def tls(
    data: Data,
    response: Data,
    *,
    intercept: bool = False,
    rho: float | None = None,
    regularizer: Data = None,
    lower: Data = None,
    upper: Data = None,
    certificate: bool = False,
    **options: Unpack[Options],
) -> Fit:
    """Fits `response` to the columns of `data` by total least squares. It is a vector, or a column's name.

    `rho` requires `||Lx||^2 <= rho`, where `regularizer` is `"identity"` (the default), `"differences"`,
    `"second-differences"` or the matrix `L`. `lower` and `upper` bound the coefficients.
    """
    if np.isscalar(response):
        if not is_pandas(data) or response not in getattr(data, "columns", ()):
            raise InputError(f"response: {response!r} is neither a vector nor a column of a DataFrame")
        data, response = data.drop(columns=response), data[response]
    if regularizer is not None and rho is None:
        raise InputError("regularizer: needs rho")
    rows, columns = Axis(), Axis()
    predictors = dense("data", data, rows, columns)
    if regularizer is not None and not isinstance(regularizer, str):
        regularizer = matrix("regularizer", regularizer, Axis(), columns)
    model = {
        "predictors": predictors,
        "response": vector("response", response, rows),
        "intercept": bool(intercept),
        "regularizer": "identity" if regularizer is None else regularizer,
        "rho": None if rho is None else scalar("rho", rho),
        "lower": bounds("lower", lower, predictors.shape[1], -np.inf, columns),
        "upper": bounds("upper", upper, predictors.shape[1], np.inf, columns),
    }
    return Fit(**_common(_native.tls(model, bool(certificate), native_options(options)), columns))


class Period(NamedTuple):
    """How the weights did from the row `first` to the row `last`, which are labels or positions."""

    first: Any
    last: Any
    mean: float
    deviation: float
    value: float | None


@dataclass(frozen=True, eq=False)
class Allocation(_Answer):
    """The result of `portfolio`. The objective and bound are Sharpe ratios per row, or predictabilities."""

    periods: list[Period]

    @property
    def weights(self) -> Labelled:
        """One for each asset. For `unbounded` and `ill_posed`, the weights that have no variance."""
        return self.x


def portfolio(
    returns: Data,
    *,
    objective: Literal["sharpe", "predictability"] = "sharpe",
    predictors: Data = None,
    risk_free: Data = 0.0,
    long_short: bool = False,
    min_weight: Data = None,
    max_weight: Data = None,
    budget: float = 1.0,
    periods: int | Sequence[slice] = 1,
    shrinkage: float = 0.0,
    certificate: bool = False,
    **options: Unpack[Options],
) -> Allocation:
    """Finds the best weights for `returns`, which has one column for each asset and one row for each date.

    `risk_free` is one number or one for each row, in the units of the returns. Each row of `predictors` predicts the
    next row of returns. `periods` maximises the worst case over that many equal periods, or over slices of the rows:
    by label for a DataFrame, as `.loc` takes them, and else by position.
    """
    if objective not in ("sharpe", "predictability"):
        raise InputError(f"objective: {objective!r} is not one of sharpe, predictability")
    if predictors is not None and objective != "predictability":
        raise InputError('predictors: need objective="predictability"')
    rows, assets = Axis(), Axis()
    values = dense("returns", returns, rows, assets)
    length, n = values.shape
    if objective == "predictability" and hasattr(rows.labels, "freq") and not rows.labels.is_monotonic_increasing:
        raise InputError("returns: predictability needs the dates in increasing order; use .sort_index()")
    rates = np.full(length, scalar("risk_free", risk_free)) if np.ndim(risk_free) == 0 else risk_free
    model = {
        "returns": values,
        "is_sharpe": objective == "sharpe",
        "predictors": None if predictors is None else dense("predictors", predictors, rows, Axis()),
        "risk_free": vector("risk_free", rates, rows),
        "lower": bounds("min_weight", min_weight, n, -np.inf if long_short else 0.0, assets),
        "upper": bounds("max_weight", max_weight, n, np.inf, assets),
        "budget": scalar("budget", budget),
        "periods": [_span(p, rows, length) for p in periods]
        if isinstance(periods, Sequence)
        else count("periods", periods, 1),
        "shrinkage": scalar("shrinkage", shrinkage),
    }
    fields = _common(_native.portfolio(model, bool(certificate), native_options(options)), assets)
    labels = range(length) if rows.labels is None else rows.labels
    fields["periods"] = [Period(labels[start], labels[end - 1], *rest) for start, end, *rest in fields["periods"]]
    return Allocation(**fields)


def _span(period: slice, rows: Axis, length: int) -> tuple[int, int]:
    if not isinstance(period, slice) or period.step not in (None, 1):
        raise InputError(f"periods: {period!r} must be a slice of consecutive rows")
    try:
        positions = period if rows.labels is None else rows.labels.slice_indexer(period.start, period.stop)
        return positions.indices(length)[:2]
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"periods: {period!r} does not pick consecutive rows ({error})") from None


class Residuals(NamedTuple):
    """The violations of `x >= 0, sum x = 1`, of `w >= 0`, and of `x_i w_i = 0`."""

    primal: float
    dual: float
    complementarity: float


@dataclass(frozen=True, eq=False)
class Eigenpair(_Answer):
    """The result of `eicp`. No complementary eigenvalue lies beyond the bound."""

    w: Labelled
    residuals: Residuals | None

    @property
    def eigenvalue(self) -> float | None:
        """The most extreme complementary eigenvalue found."""
        return self.objective


def eicp(
    A: Data,
    B: Data = None,
    *,
    smallest: bool = False,
    symmetrize: bool = False,
    certificate: bool = False,
    **options: Unpack[Options],
) -> Eigenpair:
    """Finds the largest `lambda` with `x >= 0`, `w = (lambda B - A) x >= 0`, `x'w = 0` and `sum x = 1`.

    With `smallest`, finds the smallest with `w = (A - lambda B) x` instead. `B` is the identity by default.
    """
    variables = Axis()
    a = matrix("A", A, variables, variables)
    b = None if B is None else matrix("B", B, variables, variables)
    flags = bool(smallest), bool(symmetrize), bool(certificate)
    fields = _common(_native.eicp(a, b, *flags, native_options(options)), variables)
    fields["residuals"] = fields["residuals"] and Residuals(*fields["residuals"])
    return Eigenpair(**fields | {"w": variables.label(fields["w"])})
