"""Relaxation (5) of Xu and Zhou by CVXOPT's interior-point method, which stands in for their SeDuMi.

    minimise Q . W   subject to   trace W = 1,   S W S' >= 0,   W semidefinite.

The variables are the entries of an upper triangular U with W = U + U'. CVXOPT takes the steps; this file gives it
the constraints as operators, and solves its Newton systems ("Exploiting structure" in CVXOPT's manual).
"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg

from problem import Answer, Array, Problem, Request, Unfit

# CVXOPT is asked for this share of the job's gap, which leaves room for its residuals.
GAP_SHARE = 0.1
# The residuals allowed: a tenth of the paper's tolerance on the value.
FEASIBILITY = 1e-5


class OutOfTime(Exception):
    """Leaves CVXOPT's loop, which has no time limit of its own."""


def cvxopt_relaxation(problem: Problem, request: Request) -> Answer:
    """`bound` is computed from the multipliers, and `estimate` is the value at W. They must meet for `optimal`."""
    import cvxopt.misc  # CVXOPT would import this during the timed solve.

    ((f, g),) = problem.ratios
    if not problem.is_over_polyhedron() or not np.array_equal(g, np.eye(problem.n + 1)):
        raise Unfit("relaxation (5) needs the denominator |x|^2 + 1, x >= 0, and no constraint but linear equalities")
    options = {"show_progress": False, "feastol": FEASIBILITY}
    options |= {"abstol": GAP_SHARE * request.abs_gap, "reltol": GAP_SHARE * request.rel_gap}

    start = time.perf_counter()
    basis = scipy.linalg.null_space(problem.rows)
    program = Program(basis, basis.T @ f @ basis, start + request.time_limit)
    try:
        solution = cvxopt.solvers.conelp(
            cvxopt.matrix(program.pack(program.objective)),
            program.constraints,
            cvxopt.matrix(0.0, (program.linear + program.order**2, 1)),
            {"l": program.linear, "q": [], "s": [program.order]},
            cvxopt.matrix(program.trace[None, :]),
            cvxopt.matrix(1.0),
            kktsolver=program.factor,
            options=options,
        )
    except OutOfTime:
        return Answer("time_limit", time.perf_counter() - start)
    answer = Answer("numerical_limit", time.perf_counter() - start, nodes=solution["iterations"])
    answer.message = f"CVXOPT {cvxopt.__version__}: {solution['status']}"
    if solution["status"] in ("optimal", "unknown"):
        lifted = program.unpack(_view(solution["x"]))
        answer.bound = program.dual_bound(_view(solution["z"]))
        answer.estimate = float(np.sum(program.objective * lifted))
        allowed = max(request.abs_gap, request.rel_gap * abs(answer.bound))
        if program.violation(lifted) <= FEASIBILITY and abs(answer.estimate - answer.bound) <= allowed:
            answer.status = "optimal"
    return answer


class Program:
    """(5) in CVXOPT's form `G u + s = 0`. A vector of the cone is the pairs i < j of S W S', and then W."""

    def __init__(self, basis: Array, objective: Array, deadline: float) -> None:
        self.basis, self.objective, self.deadline = basis, objective, deadline
        self.order: int = basis.shape[1]
        # The diagonal of S W S' is nonnegative for every semidefinite W.
        self.pairs = np.triu_indices(len(basis), 1)
        self.linear = len(self.pairs[0])
        self.entries = np.triu_indices(self.order)
        self.trace = self.pack(np.eye(self.order))
        self.normal: Array = np.zeros((len(self.trace), len(self.trace)))

    def unpack(self, variables: Array) -> Array:
        upper = np.zeros((self.order, self.order))
        upper[self.entries] = variables
        return upper + upper.T

    def pack(self, symmetric: Array) -> Array:
        """The adjoint of `unpack`."""
        return np.asarray(2 * symmetric[self.entries])

    def pair_matrix(self, values: Array) -> Array:
        upper = np.zeros((len(self.basis), len(self.basis)))
        upper[self.pairs] = values
        return upper + upper.T

    def split(self, vector: Array) -> tuple[Array, Array]:
        """CVXOPT keeps only the lower triangle of a matrix up to date, by columns."""
        upper = np.triu(vector[self.linear :].reshape(self.order, self.order))
        return vector[: self.linear], upper + np.triu(upper, 1).T

    def constraints(self, x: Any, y: Any, alpha: float = 1.0, beta: float = 0.0, trans: str = "N") -> None:
        """y := alpha G x + beta y, or the same with G'."""
        if trans == "N":
            lifted = self.unpack(_view(x))
            product = np.concatenate([(self.basis @ lifted @ self.basis.T)[self.pairs], lifted.ravel()])
        else:
            linear, semidefinite = self.split(_view(x))
            product = self.pack(self.priced(self.basis, linear) + semidefinite)
        _view(y)[:] = beta * _view(y) - alpha * product

    def priced(self, basis: Array, prices: Array) -> Array:
        """The matrix whose product with W is the sum of the pairs of `basis W basis'`, each times its price."""
        return np.asarray(basis.T @ self.pair_matrix(prices / 2) @ basis)

    def fill_normal_matrix(self, basis: Array, weights: Array) -> None:
        """The upper triangle of the Hessian of (|V|^2 + sum over pairs of D_ij (B V B')_ij^2) / 2, in V's variables.

        The pairs give the entry (ab, cd) as M[b, c, d] + M[b, d, c], where M[b, c, d] is the sum over i and j of
        D_ij B_ia B_ic B_jb B_jd. Summing over i first takes O(n k^4) operations; a general G takes O(n^2 k^4).
        """
        pair_weights, first = self.pair_matrix(weights), 0
        for a in range(self.order):
            tail, size = basis[:, a:], self.order - a
            summed_over_i = pair_weights @ (tail * tail[:, :1])
            products = (tail[:, :, None] * summed_over_i[:, None, :]).reshape(len(tail), -1)
            terms = (products.T @ tail).reshape(size, size, size)
            c, d = np.triu_indices(size)
            self.normal[first : first + size, first:] = terms[:, c, d] + terms[:, d, c]
            first += size
        self.normal[np.diag_indices(first)] += self.pack(1 + np.eye(self.order))

    def factor(self, scaling: dict[str, Any]) -> Callable[[Any, Any, Any], None]:
        """Factors one Newton system by Cholesky's method, and returns its solver.

        The unknown is V, with W = r V r' for the cone's scaling r. In W itself the system is numerically singular
        some steps before the end.
        """
        if time.perf_counter() > self.deadline:
            raise OutOfTime
        inverse, r, r_inverse = _view(scaling["di"]).copy(), np.array(scaling["r"][0]), np.array(scaling["rti"][0]).T
        basis, trace = self.basis @ r, self.pack(r.T @ r)
        self.fill_normal_matrix(basis, inverse**2)
        try:
            factor = scipy.linalg.cho_factor(self.normal.T, lower=True, overwrite_a=True, check_finite=False)
        except np.linalg.LinAlgError as error:
            raise ArithmeticError("the Newton system is singular") from error
        along_trace = scipy.linalg.cho_solve(factor, trace, check_finite=False)
        # `unpack` doubles the diagonal.
        doubling = 1 + np.eye(self.order)

        def solve(x: Any, y: Any, z: Any) -> None:
            linear, semidefinite = self.split(_view(z))
            semidefinite = r_inverse @ semidefinite @ r_inverse.T
            gradient = r.T @ (self.unpack(_view(x)) / (2 * doubling)) @ r
            right = self.pack(gradient - self.priced(basis, inverse**2 * linear) - semidefinite)
            free = scipy.linalg.cho_solve(factor, right, check_finite=False)
            y[0] = float((trace @ free - y[0]) / (trace @ along_trace))
            step = self.unpack(free - y[0] * along_trace)
            _view(x)[:] = (r @ step @ r.T / doubling)[self.entries]
            pairs = (basis @ step @ basis.T)[self.pairs]
            _view(z)[:] = -np.concatenate([inverse * (pairs + linear), (step + semidefinite).ravel()])

        return solve

    def dual_bound(self, multipliers: Array) -> float:
        """For any N >= 0, the least eigenvalue of Q - S'NS is at most the value of (5)."""
        priced = self.priced(self.basis, np.maximum(multipliers[: self.linear], 0))
        return float(np.linalg.eigvalsh(self.objective - priced)[0])

    def violation(self, lifted: Array) -> float:
        least = min((self.basis @ lifted @ self.basis.T).min(), np.linalg.eigvalsh(lifted)[0])
        return float(max(-least, abs(np.trace(lifted) - 1)))


def _view(vector: Any) -> Array:
    """A column of CVXOPT's as an array that shares its memory."""
    return np.asarray(vector)[:, 0]
