"""A global solver for ratios of quadratics, which proves its answers. docs/python.md is the manual."""

from qfrac._applications import Allocation, Eigenpair, Fit, Period, Residuals, eicp, portfolio, tls
from qfrac._errors import Error, InputError, InternalError, NotProvenError, UnsupportedError
from qfrac._native import VERSION
from qfrac._options import Options, Progress
from qfrac._problem import Cone, Problem, Quadratic, example, generate
from qfrac._solving import Bound, Report, Result, Solution, Status, bound, solve, verify
from qfrac._table import Table, read_table

__version__ = VERSION

__all__ = [
    "Allocation",
    "Bound",
    "Cone",
    "Eigenpair",
    "Error",
    "Fit",
    "InputError",
    "InternalError",
    "NotProvenError",
    "Options",
    "Period",
    "Problem",
    "Progress",
    "Quadratic",
    "Report",
    "Residuals",
    "Result",
    "Solution",
    "Status",
    "Table",
    "UnsupportedError",
    "bound",
    "eicp",
    "example",
    "generate",
    "portfolio",
    "read_table",
    "solve",
    "tls",
    "verify",
]
