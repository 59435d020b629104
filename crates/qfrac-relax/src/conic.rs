//! Conic programs on Clarabel.
//!
//! A program minimises `x'Qx + c'x` subject to lists of affine [`Row`]s lying in cones. The multipliers
//! belong to the Lagrangian `x'Qx + c'x - sum_i z_i row_i(x)`. Nothing returned here is a proof:
//! callers project the multipliers onto their cones and charge the residual.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultInfo, DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};
use ndarray::{Array1, Array2, ArrayView2};
use qfrac_model::{Monitor, Status};
use std::f64::consts::SQRT_2;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// Clarabel's own default for the gap and the residuals.
const DEFAULT_TOLERANCE: f64 = 1e-8;
/// The absolute gap at which a search for a relative one ends, as the objective may be zero.
const LEAST_GAP: f64 = 1e-14;
/// Clarabel holds each entry of its KKT system several times, with indices: a PSD cone of order k takes 11 k^4 bytes.
const BYTES_PER_KKT_ENTRY: f64 = 88.0;
/// The pace of Clarabel's factorisation, in operations a second. It only decides whether to start.
const FACTORISATION_RATE: f64 = 2e9;
/// The start-up and the first step take one factorisation each, and cannot be interrupted.
const UNINTERRUPTIBLE_FACTORISATIONS: f64 = 2.0;

/// The affine function `constant + sum of coefficient * x[variable]`. Repeated variables are summed.
#[derive(Clone, Debug, Default)]
pub(crate) struct Row {
    pub terms: Vec<(usize, f64)>,
    pub constant: f64,
}

impl Row {
    pub fn new(terms: impl IntoIterator<Item = (usize, f64)>, constant: f64) -> Self {
        Self { terms: terms.into_iter().filter(|term| term.1 != 0.0).collect(), constant }
    }

    /// A row with one coefficient for each of the first variables.
    pub fn dense<'a>(coefficients: impl IntoIterator<Item = &'a f64>, constant: f64) -> Self {
        Self::new(coefficients.into_iter().copied().enumerate(), constant)
    }
}

/// What Clarabel believes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Hint {
    /// Solved, at least to Clarabel's reduced tolerances.
    Solved,
    /// `z` is a Farkas ray.
    Infeasible,
    /// `x` is a ray of descent.
    Unbounded,
    /// The monitor or the memory limit stopped it; `x` and `z` are the last iterate, or zero.
    Stopped(Status),
    /// It stalled or panicked; `x` and `z` are the last iterate, or zero.
    Failed,
}

impl Hint {
    /// The status of a relaxation whose solve gave this hint and no proof of anything else.
    pub fn status(self) -> Status {
        match self {
            Self::Solved => Status::Optimal,
            Self::Stopped(limit) => limit,
            _ => Status::NumericalLimit,
        }
    }

    /// As [`Hint::status`], given the proven lower bound. Infinity proves that there is no point.
    pub fn status_with(self, bound: f64) -> Status {
        if bound == f64::INFINITY { Status::Infeasible } else { self.status() }
    }
}

/// Clarabel's last iterate. Both vectors have their full length and are finite.
#[derive(Clone, Debug)]
pub(crate) struct Answer {
    pub hint: Hint,
    pub x: Array1<f64>,
    /// One multiplier a row, indexed by the ranges that [`Program`] returned.
    pub z: Array1<f64>,
    /// Each row's value, as Clarabel holds it in its cone.
    pub s: Vec<f64>,
}

impl Answer {
    /// The multipliers of nonnegative rows, projected onto their cone.
    pub fn nonnegative(&self, rows: &Range<usize>) -> Array1<f64> {
        rows.clone().map(|i| self.z[i].max(0.0)).collect()
    }

    /// The multiplier of a second-order cone, with its first entry raised into the cone.
    pub fn second_order(&self, rows: &Range<usize>) -> Array1<f64> {
        let mut z: Array1<f64> = rows.clone().map(|i| self.z[i]).collect();
        z[0] = z[0].max(z.iter().skip(1).fold(0.0, |norm: f64, v| norm.hypot(*v)));
        z
    }

    /// The multiplier of a semidefinite cone, as a symmetric matrix. It is not projected.
    pub fn matrix(&self, rows: &Range<usize>) -> Array2<f64> {
        let order = (2 * rows.len()).isqrt();
        Array2::from_shape_fn((order, order), |(i, j)| {
            self.z[rows.start + triangle_index(i, j)] / if i == j { 1.0 } else { SQRT_2 }
        })
    }
}

/// The position of entry `(i, j)` of a symmetric matrix in its upper triangle, by columns.
pub(crate) fn triangle_index(i: usize, j: usize) -> usize {
    let column = i.max(j);
    column * (column + 1) / 2 + i.min(j)
}

/// The coefficients of `form . X`, where variable `triangle_index(i, j)` is `X[i, j]`.
pub(crate) fn triangle_coefficients(form: ArrayView2<'_, f64>) -> Vec<f64> {
    let entry = |i: usize, j: usize| if i == j { form[[i, i]] } else { form[[i, j]] + form[[j, i]] };
    (0..form.nrows()).flat_map(|j| (0..=j).map(move |i| entry(i, j))).collect()
}

/// The limit that rules out a program, judged before it is built.
///
/// `block` is the order of the dense part of its KKT system: `k (k + 1) / 2` for a PSD cone of order `k`.
/// `dense_rows` further rows or variables are each coupled to all of that block.
pub(crate) fn refusal(block: usize, dense_rows: usize, memory_limit: usize, monitor: &Monitor) -> Option<Status> {
    let (block, dense_rows) = (block as f64, dense_rows as f64);
    if BYTES_PER_KKT_ENTRY * block * (0.5 * block + dense_rows) > memory_limit as f64 {
        return Some(Status::MemoryLimit);
    }
    let seconds = UNINTERRUPTIBLE_FACTORISATIONS * block * block * (block / 3.0 + dense_rows) / FACTORISATION_RATE;
    monitor.stop().or(monitor.remaining().filter(|left| seconds > left.as_secs_f64()).map(|_| Status::TimeLimit))
}

/// `(rows, columns, values)`.
#[derive(Clone, Debug, Default)]
struct Triplets(Vec<usize>, Vec<usize>, Vec<f64>);

impl Triplets {
    fn push(&mut self, row: usize, column: usize, value: f64) {
        self.0.push(row);
        self.1.push(column);
        self.2.push(value);
    }

    fn compress(self, rows: usize, columns: usize) -> CscMatrix<f64> {
        if self.2.is_empty() {
            return CscMatrix::zeros((rows, columns));
        }
        CscMatrix::new_from_triplets(rows, columns, self.0, self.1, self.2)
    }
}

/// A conic program. Each method that adds a cone returns the positions of its multipliers.
#[derive(Clone, Debug)]
pub(crate) struct Program {
    linear: Vec<f64>,
    quadratic: Triplets,
    coefficients: Triplets,
    constants: Vec<f64>,
    cones: Vec<SupportedConeT<f64>>,
    /// The target for the gap and the residuals.
    pub tolerance: f64,
    /// Whether each step is refined iteratively. Well-scaled programs are faster without.
    pub refine: bool,
    /// A target for the gap as a share of the objective, in place of the tolerance. Clarabel's own is absolute below 1.
    pub relative_gap: Option<f64>,
}

impl Program {
    /// Minimises `linear'x`, with one variable for each coefficient.
    pub fn new(linear: impl IntoIterator<Item = f64>) -> Self {
        Self {
            linear: linear.into_iter().collect(),
            quadratic: Triplets::default(),
            coefficients: Triplets::default(),
            constants: Vec::new(),
            cones: Vec::new(),
            tolerance: DEFAULT_TOLERANCE,
            refine: true,
            relative_gap: None,
        }
    }

    /// Adds `value x_i x_j` to the objective, which must end up convex.
    pub fn quadratic(&mut self, i: usize, j: usize, value: f64) {
        self.quadratic.push(i.min(j), i.max(j), if i == j { 2.0 * value } else { value });
    }

    /// Each row is zero.
    pub fn zero(&mut self, rows: impl IntoIterator<Item = Row>) -> Range<usize> {
        self.add(rows, SupportedConeT::ZeroConeT)
    }

    /// Each row is nonnegative.
    pub fn nonnegative(&mut self, rows: impl IntoIterator<Item = Row>) -> Range<usize> {
        self.add(rows, SupportedConeT::NonnegativeConeT)
    }

    /// The first row is at least the norm of the others.
    pub fn second_order(&mut self, rows: impl IntoIterator<Item = Row>) -> Range<usize> {
        self.add(rows, |len| {
            if len == 1 { SupportedConeT::NonnegativeConeT(1) } else { SupportedConeT::SecondOrderConeT(len) }
        })
    }

    /// The symmetric matrix with `entry(i, j)`, asked for `i <= j`, is positive semidefinite. See [`refusal`].
    pub fn semidefinite(&mut self, order: usize, mut entry: impl FnMut(usize, usize) -> Row) -> Range<usize> {
        let rows = (0..order).flat_map(|j| (0..=j).map(move |i| (i, j))).map(|(i, j)| {
            let (row, scale) = (entry(i, j), if i == j { 1.0 } else { SQRT_2 });
            Row::new(row.terms.into_iter().map(|(k, value)| (k, scale * value)), scale * row.constant)
        });
        self.add(rows, |_| SupportedConeT::PSDTriangleConeT(order))
    }

    fn add(
        &mut self,
        rows: impl IntoIterator<Item = Row>,
        cone: impl Fn(usize) -> SupportedConeT<f64>,
    ) -> Range<usize> {
        let start = self.constants.len();
        for row in rows {
            row.terms.iter().for_each(|&(j, value)| self.coefficients.push(self.constants.len(), j, -value));
            self.constants.push(row.constant);
        }
        if self.constants.len() > start {
            self.cones.push(cone(self.constants.len() - start));
        }
        start..self.constants.len()
    }

    /// Runs Clarabel, asking the monitor after each iteration.
    pub fn solve(self, monitor: &Monitor) -> Answer {
        let (variables, rows) = (self.linear.len(), self.constants.len());
        let nothing = |hint| Answer { hint, x: Array1::zeros(variables), z: Array1::zeros(rows), s: vec![0.0; rows] };
        if let Some(limit) = monitor.stop() {
            return nothing(Hint::Stopped(limit));
        }
        let answer = catch_unwind(AssertUnwindSafe(|| self.run(monitor))).ok().flatten();
        answer.filter(|a| a.x.iter().chain(&a.z).all(|v| v.is_finite())).unwrap_or_else(|| nothing(Hint::Failed))
    }

    fn run(self, monitor: &Monitor) -> Option<Answer> {
        let (variables, rows) = (self.linear.len(), self.constants.len());
        let (tolerance, relative_gap) = (self.tolerance, self.relative_gap);
        let is_close = move |info: &DefaultInfo<f64>| {
            relative_gap.is_some_and(|share| info.gap_abs <= share * info.cost_primal.abs())
                && info.res_primal.max(info.res_dual) <= tolerance
        };
        let gap = if relative_gap.is_some() { LEAST_GAP } else { tolerance };
        let settings = DefaultSettings {
            verbose: false,
            tol_gap_abs: gap,
            tol_gap_rel: gap,
            tol_feas: self.tolerance,
            iterative_refinement_enable: self.refine,
            max_threads: 1,
            // Both would change the rows, and so the meaning of the multipliers.
            presolve_enable: false,
            chordal_decomposition_enable: false,
            ..DefaultSettings::default()
        };
        let quadratic = self.quadratic.compress(variables, variables);
        let coefficients = self.coefficients.compress(rows, variables);
        let mut solver =
            DefaultSolver::new(&quadratic, &self.linear, &coefficients, &self.constants, &self.cones, settings).ok()?;
        // SAFETY: Clarabel asks for a `'static` callback, but drops it with `solver`, before this function returns.
        let watched: &'static Monitor = unsafe { &*std::ptr::from_ref(monitor) };
        let mut previous = monitor.seconds();
        solver.set_termination_callback(move |info: &DefaultInfo<f64>| {
            // An iteration cannot be interrupted, so one that would end after the limit is not begun.
            let iteration = watched.seconds() - std::mem::replace(&mut previous, watched.seconds());
            is_close(info)
                || watched.stop().is_some()
                || watched.remaining().is_some_and(|left| left.as_secs_f64() < iteration)
        });
        solver.solve();
        let hint = match solver.solution.status {
            SolverStatus::Solved | SolverStatus::AlmostSolved => Hint::Solved,
            SolverStatus::PrimalInfeasible | SolverStatus::AlmostPrimalInfeasible => Hint::Infeasible,
            SolverStatus::DualInfeasible | SolverStatus::AlmostDualInfeasible => Hint::Unbounded,
            SolverStatus::CallbackTerminated if is_close(&solver.info) => Hint::Solved,
            SolverStatus::CallbackTerminated => Hint::Stopped(monitor.stop().unwrap_or(Status::TimeLimit)),
            _ => Hint::Failed,
        };
        let solution = &solver.solution;
        Some(Answer { hint, x: solution.x.clone().into(), z: solution.z.clone().into(), s: solution.s.clone() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::array;
    use qfrac_model::Sense;
    use std::{ops::ControlFlow, sync::Arc};

    /// Maximises `t` with `[[2, 1], [1, 2]] - t I` semidefinite.
    fn least_eigenvalue() -> (Program, Range<usize>) {
        let mut program = Program::new([-1.0]);
        let rows = program.semidefinite(2, |i, j| if i == j { Row::new([(0, -1.0)], 2.0) } else { Row::new([], 1.0) });
        (program, rows)
    }

    #[test]
    fn the_multiplier_of_a_semidefinite_cone_is_the_eigenprojector() {
        let (program, rows) = least_eigenvalue();
        let answer = program.solve(&Monitor::unlimited());
        assert_eq!(answer.hint, Hint::Solved);
        assert!((answer.x[0] - 1.0).abs() < 1e-6);
        assert!((answer.matrix(&rows) - array![[0.5, -0.5], [-0.5, 0.5]]).abs().sum() < 1e-6);
    }

    #[test]
    fn multipliers_follow_the_stated_lagrangian() {
        let mut program = Program::new([0.0]);
        program.quadratic(0, 0, 1.0);
        let rows = program.nonnegative([Row::new([(0, 0.5), (0, 0.5)], -3.0)]);
        assert!((program.solve(&Monitor::unlimited()).nonnegative(&rows)[0] - 6.0).abs() < 1e-6);
    }

    #[test]
    fn limits_are_reported() {
        let cancelling = Monitor::new(Sense::Min, None, Some(Arc::new(|_| ControlFlow::Break(()))));
        assert_eq!(least_eigenvalue().0.solve(&cancelling).hint, Hint::Stopped(Status::Interrupted));
        assert_eq!(refusal(20_000, 0, 1 << 32, &Monitor::unlimited()), Some(Status::MemoryLimit));
    }
}
