//! A local fit by Gauss and Newton's method, on the residuals `e_i = r_i / sqrt(v_i)`. Their derivatives are
//!
//! ```text
//! de_i / dx_j = (d_ij - r_i s_ij^2 x_j / v_i) / sqrt(v_i)
//! ```
//!
//! Coefficients that press on a bound stay there, and a step that leaves the feasible set is shortened.

use super::Rows;
use crate::Problem;
use ndarray::{Array1, Array2, Axis};
use qfrac_linalg::{least_squares, norm};

/// Convergence is linear, and about ten steps are usual.
const MOST_STEPS: usize = 100;
/// A step that does not help when halved this often is lost in rounding, or leads out of the set.
const MOST_HALVINGS: i32 = 20;

pub fn into_bounds(set: &Problem, x: Array1<f64>) -> Array1<f64> {
    Array1::from_shape_fn(x.len(), |j| x[j].clamp(set.lower()[j], set.upper()[j]))
}

/// Whether `x` is feasible without help from the tolerance, which small coefficients could hide in.
pub fn is_inside(set: &Problem, x: &Array1<f64>) -> bool {
    set.violation(x.view()).relative == 0.0
}

/// `x`, or a better point of `set`.
pub fn descend(rows: &Rows, set: &Problem, mut x: Array1<f64>) -> Array1<f64> {
    for _ in 0..MOST_STEPS {
        let (Some(step), misfit) = (step(rows, set, &x), rows.misfit(x.view())) else { break };
        let mut trials = (0..MOST_HALVINGS).map(|k| into_bounds(set, &x + &step * 0.5_f64.powi(k)));
        let Some(better) = trials.find(|y| rows.misfit(y.view()) < misfit && is_inside(set, y)) else { break };
        x = better;
    }
    x
}

fn step(rows: &Rows, set: &Problem, x: &Array1<f64>) -> Option<Array1<f64>> {
    let (residuals, variances) = (rows.residuals(x.view()), rows.variances(x.view()));
    let jacobian = Array2::from_shape_fn((residuals.len(), x.len()), |(i, j)| {
        let shift = residuals[i] * rows.deviations[[i, j]].powi(2) * x[j] / variances[i];
        (rows.data[[i, j]] - shift) / variances[i].sqrt()
    });
    let target = -residuals / variances.sqrt();
    let downhill = target.dot(&jacobian);
    let is_free = |&j: &usize| if downhill[j] > 0.0 { x[j] < set.upper()[j] } else { x[j] > set.lower()[j] };
    let free: Vec<_> = (0..x.len()).filter(is_free).collect();
    let columns = jacobian.select(Axis(1), &free);
    let lengths = columns.map_axis(Axis(0), |column| norm(column).max(f64::MIN_POSITIVE));
    target.iter().all(|entry| entry.is_finite()).then_some(())?;
    let changes = least_squares((columns / &lengths).view(), target.view()).ok()? / lengths;
    let mut step = Array1::zeros(x.len());
    free.into_iter().zip(changes).for_each(|(j, change)| step[j] = change);
    Some(step)
}
