"""Total least squares, portfolios and eigenvalue complementarity. docs/applications/ has a tutorial for each."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from qfrac import _market, _native
from qfrac._arrays import Axis, Data, Labelled, bounds, count, dense, is_pandas, matrix, scalar, vector
from qfrac._deviations import deviations, split_errors
from qfrac._errors import InputError
from qfrac._limits import current_weights, sums_and_bounds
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
    """The result of `tls`. The objective is the sum of squared corrections to the data, in units of their errors."""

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
    error: Data = None,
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

    `error` maps columns to the standard deviations of their errors: a number, a vector with one for each row, or the
    name of the column that has those. The response goes by its name or by `"response"`. A column that is left out has
    1, and 0 makes one exact. `error` may also be an array with the response's column last, and one row or all.
    """
    data, error = split_errors(data, error)
    response_name = response if np.isscalar(response) else getattr(response, "name", None)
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
        "errors": deviations(error, predictors.shape, rows, columns, response_name),
        "intercept": bool(intercept),
        "regularizer": "identity" if regularizer is None else regularizer,
        "rho": None if rho is None else scalar("rho", rho),
        "lower": bounds("lower", lower, predictors.shape[1], -np.inf, columns),
        "upper": bounds("upper", upper, predictors.shape[1], np.inf, columns),
    }
    return Fit(**_common(_native.tls(model, bool(certificate), native_options(options)), columns))


class Period(NamedTuple):
    """How the weights did from the row `first` to the row `last`, which are labels or positions; `None` for moments."""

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
    prices: bool | None = None,
    moments: bool | None = None,
    field: Any = None,
    objective: Literal["sharpe", "predictability"] = "sharpe",
    predictors: Data = None,
    risk_free: Data = 0.0,
    long_short: bool = False,
    min_weight: Data = None,
    max_weight: Data = None,
    bound: Mapping[Any, tuple[float | None, float | None]] | None = None,
    budget: float = 1.0,
    max_gross: float | None = None,
    max_assets: int | None = None,
    min_holding: float | None = None,
    current: Data = None,
    max_turnover: float | None = None,
    max_volatility: float | None = None,
    periods: int | Sequence[slice] = 1,
    shrinkage: float = 0.0,
    certificate: bool = False,
    **options: Unpack[Options],
) -> Allocation:
    """Finds the best weights for `returns`, which has one column for each asset and one row for each date.

    `risk_free` is one number or one for each row, in the units of the returns. Each row of `predictors` predicts the
    next row of returns. `periods` maximises the worst case over that many equal periods, or over slices of the rows:
    by label for a DataFrame, as `.loc` takes them, and else by position.

    With `prices=True` the table holds prices, and with `moments=True` a covariance matrix and one more column, `mean`.
    A table that looks like either is refused, unless `prices=False` says that it holds returns. `field` picks a block
    of two levels of columns, or the values of a long table.

    `bound` maps an asset, or a tuple of them for the sum of their weights, to `(low, high)`, where `None` is no bound.
    `max_gross` limits the sum of the weights' sizes, `max_turnover` that of their changes from `current`, and
    `max_volatility` the standard deviation of one row. At most `max_assets` weights are not zero, and each of them is
    at least `min_holding` in size.
    """
    if objective not in ("sharpe", "predictability"):
        raise InputError(f"objective: {objective!r} is not one of sharpe, predictability")
    if predictors is not None and objective != "predictability":
        raise InputError('predictors: need objective="predictability"')
    if (current is None) != (max_turnover is None):
        raise InputError("current and max_turnover: each needs the other")
    market = _market.read(returns, _flag(prices), _flag(moments), field)
    rows, assets, (length, n) = market.rows, market.assets, market.returns.shape
    if objective == "predictability" and hasattr(rows.labels, "freq") and not rows.labels.is_monotonic_increasing:
        raise InputError("returns: predictability needs the dates in increasing order; use .sort_index()")
    rates = np.full(length, scalar("risk_free", risk_free)) if np.ndim(risk_free) == 0 else risk_free
    if predictors is not None:
        predictors = dense("predictors", market.beside("predictors", predictors), rows, Axis())
    lower = bounds("min_weight", min_weight, n, -np.inf if long_short else 0.0, assets)
    sums, lower, upper = sums_and_bounds(bound, lower, bounds("max_weight", max_weight, n, np.inf, assets), assets)
    turnover = None if current is None else (current_weights(current, n, assets), scalar("max_turnover", max_turnover))
    sizes = {"max_gross": max_gross, "max_volatility": max_volatility, "min_holding": min_holding}
    limits = {name: None if size is None else scalar(name, size) for name, size in sizes.items()}
    most_assets = None if max_assets is None else count("max_assets", max_assets, 1)
    model = {
        "returns": market.returns,
        "covariance": market.covariance,
        "is_sharpe": objective == "sharpe",
        "predictors": predictors,
        "risk_free": vector("risk_free", market.beside("risk_free", rates), rows),
        "lower": lower,
        "upper": upper,
        "limits": limits | {"sums": sums, "max_turnover": turnover, "max_assets": most_assets},
        "budget": scalar("budget", budget),
        "periods": [_span(p, rows, length) for p in periods]
        if isinstance(periods, Sequence)
        else count("periods", periods, 1),
        "shrinkage": scalar("shrinkage", shrinkage),
    }
    fields = _common(_native.portfolio(model, bool(certificate), native_options(options)), assets)
    labels = [None] if moments else range(length) if rows.labels is None else rows.labels
    fields["periods"] = [Period(labels[start], labels[end - 1], *rest) for start, end, *rest in fields["periods"]]
    return Allocation(**fields | {"notes": market.notes + fields["notes"]})


def _flag(value: object) -> bool | None:
    return None if value is None else bool(value)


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
