//! When a denominator's sign may owe something to the backward error.
//!
//! A sum of squares with too few rows is seldom semidefinite once it is rounded. So a denominator that is positive by
//! itself, or by the constraints, may have its squares raised, with theirs. Such a lemma only gives a sign: no leaf
//! may use it.

use crate::ball::SAFETY;
use crate::leaf::{BACKWARD_ERROR, Context, Grant};
use crate::rows::{Row, Rows};
use qfrac_model::Quadratic;
use qfrac_model::certificate::{Factor, Leaf, Lemma, Node};

/// The sign holds exactly wherever no variable is larger than this.
pub const REACH: f64 = 1e3;
/// It also does so up to this multiple of the distance to the denominator's centre and to each constraint that is used.
/// Otherwise the gain alone could be the floor beyond a distant constraint.
const BEYOND_DATA: f64 = 100.0;

/// The floor must outweigh the gain throughout the reach, so that there the sign holds for the numbers given.
pub fn grant(context: &Context<'_>, lemma: &Lemma) -> Grant {
    let (Some(i), [Node::Leaf(leaf)]) = (lemma.denominator, &lemma.tree[..]) else { return Grant::Nothing };
    let (g, &[weight]) = (&context.given.ratios()[i].denominator, &leaf.weights[..]) else { return Grant::Nothing };
    // No underflow may hide a gain.
    let shares = quadratics(context, leaf).map(|(h, v)| (v / weight).max(f64::MIN_POSITIVE) * squares(h));
    let raised = squares(g) + shares.sum::<f64>();
    let distance_of_centre = slopes(g) / (2.0 * squares(g));
    let reach = REACH.max(BEYOND_DATA * distance_of_centre.max(distance_of_constraints(context, g, leaf)));
    let outweighs = lemma.diagonal[0] > SAFETY * BACKWARD_ERROR * (reach * reach * raised) + f64::MIN_POSITIVE;
    let stands_alone = leaf.lemmas.iter().all(|&multiplier| multiplier == 0.0);
    let is_granted = stands_alone && outweighs && lemma.diagonal.iter().all(|&d| d >= 0.0);
    if is_granted { Grant::Curvature } else { Grant::Nothing }
}

/// The quadratic constraints that the leaf uses, each with its multiplier.
fn quadratics<'a>(context: &Context<'a>, leaf: &'a Leaf) -> impl Iterator<Item = (&'a Quadratic, f64)> {
    context.given.quadratic_sides().iter().zip(leaf.quadratics.iter().copied()).filter(|&(_, v)| v != 0.0)
}

fn squares(f: &Quadratic) -> f64 {
    f.quad.entries().filter(|(i, j, _)| i == j).map(|(_, _, c)| c.abs()).sum()
}

fn slopes(f: &Quadratic) -> f64 {
    f.lin.iter().map(|c| c.abs()).sum()
}

/// Each constraint that the leaf uses counts by itself, and so do the bounds of each variable with a slope, which may pay for it.
fn distance_of_constraints(context: &Context<'_>, g: &Quadratic, leaf: &Leaf) -> f64 {
    let (problem, t) = (context.given, context.given.n());
    let factors = leaf.products.iter().flat_map(|(left, right)| [left, right]);
    let rows = factors.flat_map(|factor| rows_of(&context.rows, factor));
    let curved: Vec<_> = quadratics(context, leaf).map(|(h, _)| h).collect();

    let in_rows = rows.clone().flatten().map(|&(j, _)| j).filter(|&j| j != t);
    let in_functions = (0..t).filter(|&j| curved.iter().chain([&g]).any(|f| f.lin[j] != 0.0));
    let of_bounds = in_rows.chain(in_functions).map(|j| problem.lower()[j].max(-problem.upper()[j]));
    let of_curved = curved.iter().map(|h| curved_distance(h));
    rows.filter_map(|row| distance(row, t)).chain(of_curved).chain(of_bounds).fold(0.0, f64::max)
}

/// The size of `x` at which the terms of a convex `h` match its constant. Only the slopes can match a positive one.
fn curved_distance(h: &Quadratic) -> f64 {
    let by_slopes = h.constant.abs() / slopes(h);
    if h.constant > 0.0 { by_slopes } else { by_slopes.min((-h.constant / squares(h)).sqrt()) }
}

fn rows_of<'a>(rows: &'a Rows, factor: &'a Factor) -> impl Iterator<Item = &'a Row> + Clone {
    let inequalities = factor.rows.iter().map(|&(r, _)| &rows.nonnegative[r]);
    let equalities = factor.equalities.iter().map(|&(e, _)| &rows.zero[e]);
    inequalities.chain(equalities).chain(factor.cones.iter().flat_map(|(k, _)| &rows.cones[*k]))
}

/// The size of `x` at which its terms match the constant, which is that of `t`. `None` if `x` does not occur.
fn distance(row: &Row, t: usize) -> Option<f64> {
    let size = |of_t: bool| -> f64 { row.iter().filter(|(j, _)| (*j == t) == of_t).map(|(_, c)| c.middle.abs()).sum() };
    Some(size(false)).filter(|&slopes| slopes > 0.0).map(|slopes| size(true) / slopes)
}
