//! The nearest `Y >= 0` with `Y[0] = 1` and `forms' Y <= 0`, by Newton's method on the few multipliers.

use ndarray::{Array1, Array2, ArrayView2, Axis};
use qfrac_linalg::{gram, nonnegative_least_squares};

/// From the previous projection's multipliers one or two steps suffice.
const MOST_STEPS: usize = 20;
/// Enough to undo a step that only the regularisation bounded.
const MOST_HALVINGS: usize = 40;
/// Keeps Newton's system definite when few entries are positive. The forms have norm 1.
const REGULARISATION: f64 = 1e-10;

/// The point that some multipliers give, and the dual objective there, which is to be minimised.
fn evaluate(forms: ArrayView2<'_, f64>, target: &Array1<f64>, multipliers: &Array1<f64>) -> (Array1<f64>, f64) {
    let mut point = target - forms.dot(multipliers);
    let fixed = point[0];
    point.mapv_inplace(|v| v.max(0.0));
    point[0] = 1.0;
    let value = 0.5 * point.dot(&point) + fixed;
    (point, value)
}

/// Projects `target`, updating `multipliers`.
///
/// However inexact they are, the result is `max(0, target - forms multipliers)` apart from its first entry.
pub(super) fn project(forms: ArrayView2<'_, f64>, target: &Array1<f64>, multipliers: &mut Array1<f64>) -> Array1<f64> {
    let (mut point, mut value) = evaluate(forms, target, multipliers);
    for _ in 0..MOST_STEPS {
        let support: Vec<usize> = (1..point.len()).filter(|&i| point[i] > 0.0).collect();
        let active = forms.select(Axis(0), &support);
        let hessian = gram(active.view(), active.view()) + Array2::<f64>::eye(forms.ncols()) * REGULARISATION;
        let right = hessian.dot(multipliers) + point.dot(&forms);
        let step = nonnegative_least_squares(hessian.view(), right.view(), || false) - &*multipliers;
        let accepted = (0..MOST_HALVINGS).find_map(|halvings| {
            let trial = (&*multipliers + &step * 0.5_f64.powi(halvings as i32)).mapv(|v| v.max(0.0));
            let (next, next_value) = evaluate(forms, target, &trial);
            // The objective is one quadratic while the support stays, so such a step is always a descent.
            let same_support = next.iter().zip(&point).all(|(a, b)| (*a > 0.0) == (*b > 0.0));
            (same_support || next_value < value).then_some((trial, next, next_value, same_support && halvings == 0))
        });
        let Some((trial, next, next_value, is_exact)) = accepted else { break };
        (*multipliers, point, value) = (trial, next, next_value);
        if is_exact {
            break;
        }
    }
    point
}
