//! Problem (3.18) in the values of its linear rows.
//!
//! Let `y` list `t`, every bound and inequality, and `v`; each is nonnegative. Where the equalities hold,
//! `y = B w` for a `B` with orthonormal columns. So (3.18) minimises the last diagonal entry of `Y = B W B'`
//! subject to `W` semidefinite, `Y >= 0`, `Y[0, 0] = 1`, and one inequality for each ratio and quadratic constraint.

use crate::conic::Hint;
use crate::papers::convex_set::{ConvexSet, PositiveRatio, linear_form, norm, normalise};
use ndarray::{Array1, Array2, s};
use qfrac_linalg::{Cholesky, congruence, eigvalsh, gram, matmul, svd_null_space};
use qfrac_model::{Monitor, Status};

/// Smaller singular values of the equalities count as zero, which keeps the bound valid.
pub(super) const RANK_TOLERANCE: f64 = 1e-11;
/// Rows whose Gram matrix is worse conditioned than this leave a line in the polyhedron, or nearly so.
const WORST_CONDITION: f64 = 1e12;
/// Square matrices held besides the constraints: the iterates and Anderson's memory.
const WORKING_MATRICES: usize = 40;
/// Multiplications a second in the set-up, which cannot be interrupted. It only decides whether to start.
const SETUP_RATE: f64 = 1e9;
/// A point this near the origin, relative to the radius, is the origin to the conic solver's accuracy.
const ORIGIN: f64 = 1e-8;

pub(super) struct Lifting {
    /// `B`.
    pub basis: Array2<f64>,
    /// A column for each inequality `form . Y <= 0`, holding the form's entries row by row.
    pub forms: Array2<f64>,
    /// The same forms for `W`.
    pub reduced_forms: Vec<Array2<f64>>,
    /// The map from `w`, without its last entry, to `z = (t, x)`; and the quadratic constraints as forms of `z`.
    to_z: Array2<f64>,
    constraints: Vec<Array2<f64>>,
    /// How many of the first forms belong to ratios.
    pub ratios: usize,
    /// The true `v` is this times the last entry of `y`.
    pub level_scale: f64,
    /// A bound on `|y|^2` without its last entry.
    pub reach: f64,
    /// A bound on the last entry of `y`. A proof of more shows that there is no point.
    pub ceiling: f64,
    /// The relative error charged to each term of a proof.
    pub rounding: f64,
}

impl Lifting {
    pub fn new(
        region: &ConvexSet<'_>,
        ratios: &[PositiveRatio],
        radius: f64,
        memory_limit: usize,
        monitor: &Monitor,
    ) -> Result<Self, Status> {
        let constraints = region.problem.quadratic_sides();
        let (order, count) = (region.order(), region.inequalities.len() + 1);
        let side = count.max(order).max(region.equalities.len()) as f64;
        let matrices = ratios.len() + constraints.len();
        if 8.0 * side * side * (WORKING_MATRICES + 2 * matrices) as f64 > memory_limit as f64 {
            return Err(Status::MemoryLimit);
        }
        if monitor.remaining().is_some_and(|left| left.as_secs_f64() < side.powi(3) / SETUP_RATE) {
            return Err(Status::TimeLimit);
        }
        let (length, level_scale) = scales(region, ratios, radius, monitor);
        // The coordinates are (t, x / length, v / level_scale).
        let stretch = Array1::from_shape_fn(order, |j| if j == 0 { 1.0 } else { length });
        let unit_rows = |blocks| {
            let mut rows = region.dense(blocks) * &stretch;
            rows.rows_mut().into_iter().for_each(normalise);
            rows
        };
        let (null_basis, condition) =
            svd_null_space(unit_rows(&region.equalities).view(), RANK_TOLERANCE).map_err(|_| Status::NumericalLimit)?;
        let dimension = null_basis.ncols();
        if dimension == 0 {
            return Err(Status::Infeasible);
        }
        let mut rows = matmul(unit_rows(&region.inequalities).view(), null_basis.view());
        let normal = gram(rows.view(), rows.view());
        let spectrum = eigvalsh(normal.view()).map_err(|_| Status::NumericalLimit)?;
        let (least, largest) = (spectrum[0], spectrum[dimension - 1]);
        let factor = Cholesky::new(normal).filter(|_| least * WORST_CONDITION > largest).ok_or(Status::Unbounded)?;
        let mut to_z = (null_basis.t().to_owned() * &stretch).reversed_axes();
        factor.forward(rows.view_mut().reversed_axes());
        factor.forward(to_z.view_mut().reversed_axes());
        let mut basis = Array2::zeros((count, dimension + 1));
        basis.slice_mut(s![..-1, ..-1]).assign(&rows);
        basis[[count - 1, dimension]] = 1.0;

        let functions = ratios.iter().map(|r| (&r.numerator, Some(&r.denominator)));
        let mut forms = Array2::zeros((count * count, matrices));
        let (mut reduced_forms, mut shrinkage) = (Vec::new(), 1.0_f64);
        for (j, (function, denominator)) in functions.chain(constraints.iter().map(|h| (h, None))).enumerate() {
            monitor.stop().map_or(Ok(()), Err)?;
            let (homogenised, mut form) = (function.homogenised(), Array2::zeros((dimension + 1, dimension + 1)));
            form.slice_mut(s![..-1, ..-1]).assign(&congruence(homogenised.view(), to_z.view()));
            if let Some(denominator) = denominator {
                let border = linear_form(denominator).dot(&to_z) * (-0.5 * level_scale);
                form.slice_mut(s![-1, ..-1]).assign(&border);
                form.slice_mut(s![..-1, -1]).assign(&border);
            }
            // A form that nearly vanishes where the equalities hold is mostly rounding, and must not be blown up.
            let full = norm(&(homogenised * &stretch * stretch.view().insert_axis(ndarray::Axis(1)))) / largest;
            let size = norm(&form);
            let divisor = if size > RANK_TOLERANCE.sqrt() * full { size } else { full.max(f64::MIN_POSITIVE) };
            shrinkage = shrinkage.max(full / divisor);
            form /= divisor;
            forms.column_mut(j).assign(&congruence(form.view(), basis.t()).flatten());
            reduced_forms.push(form);
        }
        let highest =
            |ratio: &PositiveRatio| 2.0 * norm(&ratio.numerator.homogenised()) * radius * radius / ratio.floor;
        Ok(Self {
            basis,
            forms,
            reduced_forms,
            to_z,
            constraints: constraints.iter().map(|h| h.homogenised()).collect(),
            ratios: ratios.len(),
            level_scale,
            ceiling: ratios.iter().map(highest).fold(0.0, f64::max) / level_scale,
            reach: largest * (1.0 + (radius * radius - 1.0) / (length * length)),
            rounding: region.rounding() * (condition + largest / least + shrinkage),
        })
    }

    /// Whether `W` meets each quadratic constraint to `share` of that constraint's own terms there.
    /// In a wide box, the scaled forms cannot tell a constraint's constant from zero.
    pub fn meets_constraints(&self, point: &Array2<f64>, share: f64) -> bool {
        let lifted = congruence(point.slice(s![..-1, ..-1]), self.to_z.t());
        self.constraints.iter().map(|form| form * &lifted).all(|terms| terms.sum() <= share * terms.abs().sum())
    }

    /// `B' Y B`.
    pub fn compress(&self, entries: &Array1<f64>) -> Array2<f64> {
        let count = self.basis.nrows();
        let square =
            Array2::from_shape_fn((count, count), |(i, j)| 0.5 * (entries[i * count + j] + entries[j * count + i]));
        congruence(square.view(), self.basis.view())
    }

    /// `E_vv + sum_j multipliers_j forms_j`, row by row.
    pub fn lagrangian(&self, multipliers: &Array1<f64>) -> Array1<f64> {
        let mut sum = self.forms.dot(multipliers);
        sum[self.forms.nrows() - 1] += 1.0;
        sum
    }
}

/// The sizes of `x` and of `v` at the best of a few points of the polyhedron: two opposite ones, and their middle.
///
/// The size of the polyhedron itself would mislead. One small coefficient in a row lets it reach far beyond the optimum.
fn scales(region: &ConvexSet<'_>, ratios: &[PositiveRatio], radius: f64, monitor: &Monitor) -> (f64, f64) {
    let extreme = |sign: f64| {
        let support = region.support(&((1.0 - region.unit()) * sign), &region.unit(), monitor);
        (support.hint == Hint::Solved).then(|| support.z.slice_move(s![1..]))
    };
    let points = match (extreme(1.0), extreme(-1.0)) {
        (Some(low), Some(high)) => vec![0.5 * (&low + &high), low, high],
        _ => vec![region.nearest(Array1::zeros(region.order() - 1).view(), monitor)],
    };
    let largest = |x: &Array1<f64>| ratios.iter().map(|ratio| ratio.value(x.view())).fold(f64::NEG_INFINITY, f64::max);
    let best = points.iter().filter(|x| norm(*x) > ORIGIN * radius).min_by(|a, b| largest(a).total_cmp(&largest(b)));
    let at = best.unwrap_or(&points[0]);
    let level = ratios.iter().map(|ratio| ratio.value(at.view()).abs()).fold(0.0, f64::max);
    (best.map_or(radius, norm), if level.is_normal() { level } else { 1.0 })
}
