//! From problem (1) to (7): a diagonal form on the unit sphere within a polyhedral cone.

use super::Interval;
use crate::conic::refusal;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, concatenate, s};
use qfrac_linalg::{congruence, gram, lapack_eigh, matmul, nonnegative_least_squares, svd_null_space};
use qfrac_model::{Monitor, Problem, Status};

/// Smaller singular values count as zero. That only enlarges the null space, so bounds stay valid.
const RANK_TOLERANCE: f64 = 1e-11;
/// A direction of sum 1 along which unit rows change by less than this counts as a ray of the polyhedron.
const RAY_TOLERANCE: f64 = 1e-9;
/// Units of rounding charged for each row, and each unit of the equalities' condition number.
const ROUNDING_UNITS: f64 = 8.0;

/// Problem (7): minimise `scale * sum_i spectrum_i xi_i^2` subject to `rows xi >= 0` and `|xi| = 1`.
#[derive(Clone, Debug)]
pub struct Reduction {
    /// `S`, an orthonormal basis of the null space of `[-a A]`.
    pub(super) null_basis: Array2<f64>,
    /// `V`.
    pub(super) eigenvectors: Array2<f64>,
    /// `sigma` over `scale`, in increasing order and within [-1, 1].
    pub(super) spectrum: Array1<f64>,
    pub(super) scale: f64,
    /// `SV`.
    pub(super) rows: Array2<f64>,
    /// The relative error charged to each term of a proof.
    pub(super) rounding: f64,
}

/// `[-a A]`, or `A` alone, with rows of length 1.
fn unit_equalities(problem: &Problem, homogenised: bool) -> Array2<f64> {
    let equalities = problem.equalities();
    let mut rows = equalities.a.to_dense();
    if homogenised {
        rows = concatenate![Axis(1), (-&equalities.b).insert_axis(Axis(1)), rows];
    }
    rows.rows_mut().into_iter().for_each(crate::papers::convex_set::normalise);
    rows
}

/// Whether `Ax = 0` and `x >= 0` leave only `x = 0`, as the paper assumes.
pub fn is_compact(problem: &Problem, monitor: &Monitor) -> bool {
    let rows = unit_equalities(problem, false);
    // The least |Ax|^2 + (sum x - 1)^2 over x >= 0.
    let normal = gram(rows.view(), rows.view()) + 1.0;
    let ray = nonnegative_least_squares(normal.view(), Array1::ones(problem.n()).view(), || monitor.stop().is_some());
    rows.dot(&ray).fold((ray.sum() - 1.0).abs(), |largest, v| largest.max(v.abs())) > RAY_TOLERANCE
}

impl Reduction {
    /// Reduces the minimum of `factor * numerator / (|x|^2 + 1)` over `Ax = a`, `x >= 0`.
    ///
    /// The numerator is the first ratio's, and other constraints are ignored. The error is a limit, or `Infeasible`.
    pub fn new(problem: &Problem, factor: f64, memory_limit: usize, monitor: &Monitor) -> Result<Self, Status> {
        let order = problem.n() + 1;
        if let Some(limit) = refusal(order.max(problem.equalities().b.len()), order, memory_limit, monitor) {
            return Err(limit);
        }
        let (null_basis, condition) = svd_null_space(unit_equalities(problem, true).view(), RANK_TOLERANCE)
            .map_err(|_| Status::NumericalLimit)?;
        if null_basis.ncols() == 0 {
            return Err(Status::Infeasible);
        }
        let form = problem.ratios()[0].numerator.homogenised() * factor;
        let eigen =
            lapack_eigh(congruence(form.view(), null_basis.view()).view()).map_err(|_| Status::NumericalLimit)?;
        let largest = |least: f64, v: &f64| least.max(v.abs());
        // The entries count too, since the null space is only known to their rounding.
        let scale = form.fold(eigen.values.fold(f64::MIN_POSITIVE, largest), largest);
        Ok(Self {
            rows: matmul(null_basis.view(), eigen.vectors.view()),
            null_basis,
            eigenvectors: eigen.vectors,
            spectrum: eigen.values / scale,
            scale,
            rounding: ROUNDING_UNITS * f64::EPSILON * (order as f64 + condition),
        })
    }

    /// The paper's `l` and `u`: the range of each `xi_i` over the cone within the unit ball.
    pub fn initial_box(&self, monitor: &Monitor) -> Vec<Interval> {
        self.ranges(self.rows.view(), self.rows.ncols(), monitor)
    }

    /// The ranges of the first `count` coordinates over `rows w >= 0`, `|w| <= 1`.
    ///
    /// Every `mu >= 0` gives `w_i <= |e_i + rows' mu|`, and the least of these is exact.
    pub(super) fn ranges(&self, rows: ArrayView2<'_, f64>, count: usize, monitor: &Monitor) -> Vec<Interval> {
        let normal = gram(rows.t(), rows.t());
        let reach = |i: usize, sign: f64| {
            let target = &rows.column(i) * -sign;
            let weights = nonnegative_least_squares(normal.view(), target.view(), || monitor.stop().is_some());
            let mut projection = weights.dot(&rows);
            projection[i] += sign;
            (projection.dot(&projection).sqrt() + self.rounding * (1.0 + weights.sum())).min(1.0)
        };
        (0..count).map(|i| Interval { lower: -reach(i, -1.0), upper: reach(i, 1.0) }).collect()
    }

    /// The `x` on the ray through `xi`, with rounding below zero removed. The caller checks its feasibility.
    pub fn point(&self, xi: ArrayView1<'_, f64>) -> Option<Array1<f64>> {
        let y = self.rows.dot(&xi);
        (y[0] > 0.0).then(|| y.slice(s![1..]).mapv(|v| v.max(0.0) / y[0]))
    }

    /// The bound that a Lagrangian gives. `lagrangian(w)` is its proven least value when the objective has weight `w`.
    ///
    /// Positive with no objective, it proves that there is no point.
    pub(super) fn proven(&self, multiplier_size: f64, lagrangian: impl Fn(f64) -> f64) -> f64 {
        if lagrangian(0.0) > self.rounding * multiplier_size {
            return f64::INFINITY;
        }
        self.scale * (lagrangian(1.0) - self.rounding * (1.0 + multiplier_size))
    }
}
