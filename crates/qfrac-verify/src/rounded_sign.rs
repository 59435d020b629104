//! When a denominator's sign may owe something to the backward error.
//!
//! A sum of squares with too few rows is seldom semidefinite once it is rounded. So a denominator that is positive by
//! itself, or by the linear constraints and cones, may have its squares raised. Such a lemma only gives a sign: no leaf
//! may use it.

use crate::ball::SAFETY;
use crate::leaf::{BACKWARD_ERROR, Context, Grant};
use crate::rows::{Row, Rows};
use qfrac_model::Quadratic;
use qfrac_model::certificate::{Factor, Leaf, Lemma, Node};
use std::slice;

/// The sign holds exactly wherever no variable is larger than this.
pub const REACH: f64 = 1e3;
/// It also does so up to this multiple of the distance to the denominator's centre and to each constraint that is used.
/// Otherwise the gain alone could be the floor, on a set that lies far out.
const BEYOND_DATA: f64 = 100.0;

/// The floor must outweigh the gain throughout the reach, so that there the sign holds for the numbers given.
pub fn grant(context: &Context<'_>, lemma: &Lemma) -> Grant {
    let (Some(i), [Node::Leaf(leaf)]) = (lemma.denominator, &lemma.tree[..]) else { return Grant::Nothing };
    let g = &context.given.ratios()[i].denominator;
    let squares: f64 = g.quad.entries().filter(|(i, j, _)| i == j).map(|(_, _, c)| c.abs()).sum();
    let reach = REACH.max(BEYOND_DATA * distance_of_centre(g, squares).max(distance_of_constraints(context, leaf)));
    let outweighs = lemma.diagonal[0] > SAFETY * BACKWARD_ERROR * (reach * reach * squares);
    let changes_only_g = leaf.quadratics.iter().chain(&leaf.lemmas).all(|&multiplier| multiplier == 0.0);
    let is_granted = changes_only_g && outweighs && lemma.diagonal.iter().all(|&d| d >= 0.0);
    if is_granted { Grant::Curvature } else { Grant::Nothing }
}

/// The size of `x` at which the squares match the linear terms.
fn distance_of_centre(g: &Quadratic, squares: f64) -> f64 {
    g.lin.iter().map(|c| c.abs()).sum::<f64>() / (2.0 * squares)
}

fn distance_of_constraints(context: &Context<'_>, leaf: &Leaf) -> f64 {
    let factors = leaf.products.iter().flat_map(|(left, right)| [left, right]);
    let used = factors.flat_map(|factor| constraints(&context.rows, factor));
    used.filter_map(|rows| distance(rows, context.given.n())).fold(0.0, f64::max)
}

/// The rows of each constraint in a factor.
fn constraints<'a>(rows: &'a Rows, factor: &'a Factor) -> impl Iterator<Item = &'a [Row]> {
    let inequalities = factor.rows.iter().map(|&(r, _)| slice::from_ref(&rows.nonnegative[r]));
    let equalities = factor.equalities.iter().map(|&(e, _)| slice::from_ref(&rows.zero[e]));
    inequalities.chain(equalities).chain(factor.cones.iter().map(|(k, _)| &rows.cones[*k][..]))
}

/// The size of `x` at which its terms match the constants, which are those of `t`. `None` if `x` does not occur.
fn distance(rows: &[Row], t: usize) -> Option<f64> {
    let size = |of_t: bool| -> f64 {
        rows.iter().flatten().filter(|(j, _)| (*j == t) == of_t).map(|(_, c)| c.middle.abs()).sum()
    };
    Some(size(false)).filter(|&slopes| slopes > 0.0).map(|slopes| size(true) / slopes)
}
