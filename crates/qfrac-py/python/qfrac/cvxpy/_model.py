"""Reads a CVXPY problem, with its parameters' present values, into polynomials."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cvxpy
import numpy as np
from scipy import sparse

from qfrac._errors import InputError
from qfrac.cvxpy import _algebra as algebra
from qfrac.cvxpy._algebra import Complex, Entry, parts
from qfrac.cvxpy._atoms import RULES, along, array, constant_times, each, real, refusal, shown
from qfrac.cvxpy._terms import ONE, ZERO, Poly, Signed
from qfrac.cvxpy._variables import Entries, Variable, constant_value, dense


@dataclass(frozen=True)
class Constraint:
    """`poly <= 0`, or `poly = 0`."""

    poly: Poly
    source: Any
    is_equality: bool = False


class Model:
    """Minimise `objective` under `constraints`, where no entry of `denominators` is zero.

    The user's objective is `sense * objective`. `roots` must not be negative either; that often needs no constraint.
    The model is only taken if `bases` cannot be negative.
    """

    def __init__(self, problem: Any) -> None:
        self.problem = problem
        self.variables: dict[int, Variable] = {}
        self.constraints: list[Constraint] = []
        self.denominators: dict[Hashable, Signed] = {}
        self.roots: list[Constraint] = []
        self.bases: list[Signed] = []
        # An entry keeps its expression alive, so that the identity is not reused.
        self._known: dict[int, tuple[Any, Entries]] = {}
        self._rules: dict[str, Callable[..., Entries]] = {
            **RULES,
            "DivExpression": lambda atom, top, bottom: each(lambda z, w: self._divide(atom, z, w), top, bottom),
            "quad_over_lin": self._quad_over_lin,
            "power": self._power,
            "Power": self._power,
            "PowerApprox": self._power,
        }
        for variable in problem.variables():
            self.variables[variable.id] = Variable(variable, variable.name())
        self.columns = [column for variable in self.variables.values() for column in variable.columns]
        self.sense = -1.0 if isinstance(problem.objective, cvxpy.Maximize) else 1.0
        self.objective = self.sense * real(problem.objective, self.entries(problem.objective.expr).item())
        for constraint in problem.constraints:
            self._constrain(constraint)

    def entries(self, expression: Any) -> Entries:
        if id(expression) not in self._known:
            self._known[id(expression)] = expression, self._evaluate(expression).reshape(expression.shape)
        return self._known[id(expression)][1]

    def _evaluate(self, expression: Any) -> Entries:
        kind = _kind(expression)
        if isinstance(expression, cvxpy.Variable):
            return self.variables[expression.id].entries
        if not expression.size:
            return array([], expression.shape)
        if not expression.variables():
            return _constants(dense(_finite(expression)))
        if kind == "QuadForm":
            return self._quad_form(*expression.args)
        if kind == "MulExpression" and all(argument.ndim in (1, 2) for argument in expression.args):
            left, right = expression.args
            if not left.variables():
                return constant_times(_finite(left).reshape(-1, right.shape[0]), _as_matrix(self.entries(right)))
            if not right.variables():
                matrix = _finite(right).reshape(left.shape[-1], -1)
                return constant_times(matrix.T, _as_matrix(self.entries(left).T)).T
        if kind not in self._rules:
            raise refusal(expression, f"{type(expression).__name__} is not among the functions that it knows")
        return self._rules[kind](expression, *map(self.entries, expression.args))

    def _quad_form(self, vector: Any, matrix: Any) -> Entries:
        if matrix.variables():
            raise refusal(matrix, "the matrix of a quad_form must be constant")
        x = self.entries(vector).reshape(-1, 1)
        terms = each(algebra.times, each(algebra.conjugate, x), constant_times(_finite(matrix), x))
        return array([parts(algebra.total(terms.flat))[0]], ())

    def _divide(self, atom: Any, top: Entry, bottom: Entry) -> Entry:
        if isinstance(bottom, Complex):
            top, bottom = algebra.times(top, algebra.conjugate(bottom)), algebra.sum_of_squares([bottom])
        if bottom.is_constant:
            if not bottom.const:
                raise InputError(f"{shown(atom)}: divides by zero")
            return algebra.weighted([(1 / bottom.const, top)])
        signed = self.denominators.setdefault(bottom.key, Signed(bottom, atom))
        x, y = parts(top)
        return algebra.entry(algebra.quotient(x, signed), y if y is ZERO else algebra.quotient(y, signed))

    def _quad_over_lin(self, atom: Any, top: Entries, bottom: Entries) -> Entries:
        divisor = real(atom, bottom.item())
        if not divisor.is_constant or divisor.const < 0:
            self.constraints.append(Constraint(-divisor, atom))
        if not hasattr(atom, "axis"):
            return array([self._divide(atom, algebra.sum_of_squares(top.flat), divisor)], ())
        return along(atom, top, lambda line: self._divide(atom, algebra.sum_of_squares(line), divisor))

    def _power(self, atom: Any, argument: Entries) -> Entries:
        exponent = float(constant_value(atom.p))
        if not (2 * exponent).is_integer():
            raise refusal(atom, "an exponent must be a multiple of 1/2")
        whole = exponent.is_integer()

        def raised(z: Entry) -> Entry:
            base = real(atom, z)
            if not whole:
                self.roots.append(Constraint(-base, atom))
            elif exponent < 0 or (exponent > 2 and not math.log2(exponent).is_integer()):
                # CVXPY confines these to a base >= 0, which the author of a model that it rejects may not know.
                if self._is_convex:
                    self.constraints.append(Constraint(-base, atom))
                else:
                    self.bases.append(Signed(base, atom))
            size = algebra.power(base, int(abs(exponent)))
            size = size if whole else algebra.product(size, algebra.root(base))
            if exponent == -2:
                inverse = real(atom, self._divide(atom, ONE, base))
                return algebra.product(inverse, inverse)
            return size if exponent >= 0 else self._divide(atom, ONE, size)

        return each(raised, argument)

    @cached_property
    def _is_convex(self) -> bool:
        return bool(self.problem.is_dcp())

    def _constrain(self, constraint: Any) -> None:
        kind = _kind(constraint)
        if kind in ("Equality", "Zero"):
            polys = [part for z in self.entries(constraint.expr).flat for part in parts(z) if part is not ZERO]
        elif kind == "Inequality":
            polys = self._differences(constraint)
        elif kind in ("NonPos", "NonNeg"):
            sign = 1.0 if kind == "NonPos" else -1.0
            polys = [sign * real(constraint, z) for z in self.entries(constraint.expr).flat]
        elif kind == "SOC":
            limits, vectors = self.entries(constraint.args[0]), _as_matrix(self.entries(constraint.args[1]))
            lines = vectors.T if constraint.axis == 0 else vectors
            polys = [algebra.root(algebra.sum_of_squares(line)) - t for line, t in zip(lines, limits.flat, strict=True)]
        else:
            raise refusal(constraint, f"it knows no constraint of the kind {type(constraint).__name__}")
        self.constraints += (Constraint(poly, constraint, kind in ("Equality", "Zero")) for poly in polys)

    def _differences(self, inequality: Any) -> list[Poly]:
        """The left sides less the right ones. A constant side may be infinite."""
        sides = (self.entries(s) if s.variables() else _constants(dense(constant_value(s))) for s in inequality.args)
        polys = each(lambda a, b: real(inequality, a) - real(inequality, b), *sides).reshape(-1).tolist()
        if any(math.isnan(poly.const) for poly in polys):
            raise InputError(f"{shown(inequality)}: holds NaN")
        return [ONE if poly.const == math.inf else poly for poly in polys if poly.const != -math.inf]


def _kind(node: Any) -> str:
    """The name of the class, if it is CVXPY's own."""
    return type(node).__name__ if type(node).__module__.startswith("cvxpy.") else ""


def _finite(expression: Any) -> Any:
    value = constant_value(expression)
    value = sparse.coo_array(value) if sparse.issparse(value) else np.asarray(value)
    if not np.isfinite(value.data if sparse.issparse(value) else value).all():
        raise InputError(f"{shown(expression)}: holds NaN or infinity")
    return value


def _constants(values: Any) -> Entries:
    return array([algebra.number(value) for value in values.reshape(-1).tolist()], values.shape)


def _as_matrix(entries: Entries) -> Entries:
    return entries if entries.ndim == 2 else entries.reshape(-1, 1)
