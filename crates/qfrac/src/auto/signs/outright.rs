//! The sign of a denominator that its own squares or the variables' bounds keep from zero, on a set with no ball.
//!
//! The dense form mixes in variables that the denominator lacks, and is flat along them. The checker leaves them out.

use crate::Quadratic;
use crate::auto::context::Context;
use crate::auto::paths::convex::least_in_box;
use crate::certificate::{Leaf, Lemma, Node};
use ndarray::{Array1, Axis};
use qfrac_linalg::Cholesky;
use qfrac_verify::rules::Held;

/// A form with a unit diagonal is factored with this added, and its least value must be well above that.
const SHIFT: f64 = 1e-11;
const CLEAR: f64 = 1e-8;
/// The floor is this share of the least value.
const FLOOR_SHARE: f64 = 0.5;

/// The lemma and how it holds, if the checker's test passes.
pub fn prove(context: &Context<'_>, i: usize) -> Option<(Lemma, Held)> {
    let (problem, sign) = (context.problem, f64::from(context.signs[i]));
    let g = &problem.ratios()[i].denominator;
    let least = if g.is_affine() { least_in_box(problem, g, sign) } else { least_anywhere(&g.scaled(sign))? };
    let floor = Some(FLOOR_SHARE * least).filter(|floor| floor.is_normal() && *floor > 0.0)?;
    let mut leaf = Leaf::default();
    (leaf.weights, leaf.singular) = (vec![1.0], true);
    let lemma = Lemma::new(Some(i), context.reduction.diagonal(0.0, floor), vec![Node::Leaf(leaf.into())]);
    let held = context.trial(&context.premises()).of_sign(&lemma)?;
    Some((lemma, held))
}

/// The least value of a convex function is `1 / (H^-1)_00`, for its form `H` in `(t, x)`.
fn least_anywhere(g: &Quadratic) -> Option<f64> {
    let form = g.homogenised();
    let scales = form.diag().mapv(|d| if d > 0.0 { d.sqrt() } else { 1.0 });
    let unit = &form / &scales / scales.view().insert_axis(Axis(1));
    let first = Array1::from_shape_fn(scales.len(), |j| f64::from(j == 0));
    let least = Cholesky::shifted(unit.view(), SHIFT)?.solve(first.view())[0].recip();
    (least > CLEAR).then_some(least * g.constant)
}
