//! States a leaf of a certificate as a [`Task`].

use super::{Latitude, Proven, Source, Task, Weighted};
use crate::ball::Ball;
use crate::leaf::{Aim, Context};
use crate::rows;
use crate::tree::is_weighted;
use qfrac_model::Quadratic;
use qfrac_model::certificate::{Leaf, Node};

/// Proves the leaf, if it suits this check.
pub fn check(context: &Context<'_>, leaf: &Leaf, aim: Aim<'_>) -> Option<Proven> {
    let problem = context.problem;
    if !super::suits(problem, leaf) {
        return None;
    }
    let count = rows::count(problem);
    super::prove(&Task {
        problem,
        rows: &context.rows,
        inequalities: count - problem.inequalities().b.len()..count,
        functions: functions(context, leaf, aim),
        products: &leaf.products,
        strict: !is_weighted(leaf),
        latitude: latitude(&context.certificate.tree, leaf, aim),
        origin: &[],
        point: context.certificate.x.as_deref().unwrap_or_default(),
    })
}

fn latitude(tree: &[Node], leaf: &Leaf, aim: Aim<'_>) -> Latitude {
    if !(leaf.singular && is_weighted(leaf) && matches!(aim, Aim::Level)) {
        return Latitude::None;
    }
    let mut weighted = tree.iter().filter(|node| matches!(node, Node::Leaf(leaf) if is_weighted(leaf)));
    if weighted.nth(1).is_none() { Latitude::Slopes } else { Latitude::Diagonals }
}

/// All of the leaf's form but its products.
fn functions(context: &Context<'_>, leaf: &Leaf, aim: Aim<'_>) -> Vec<Weighted> {
    let problem = context.problem;
    let mut functions = Vec::new();
    for (function, factor) in context.aimed(leaf, aim) {
        let is_numerator = problem.ratios().iter().any(|ratio| std::ptr::eq(&ratio.numerator, function));
        functions.push(weighted(function, factor, if is_numerator { Source::Numerator } else { Source::Denominator }));
    }
    for (function, &multiplier) in problem.quadratic_constraints().iter().zip(&leaf.quadratics) {
        functions.extend((multiplier > 0.0).then(|| weighted(function, Ball::exact(multiplier), Source::Constraint)));
    }
    if let (Aim::Lemma(statement), Some(&weight)) = (aim, leaf.weights.first()) {
        functions.push(diagonal(rows::t_last(statement.diagonal), -weight));
    }
    for (statement, &multiplier) in context.lemmas.iter().zip(&leaf.lemmas).filter(|(_, m)| **m > 0.0) {
        let denominator = context.denominator(statement, -multiplier);
        functions.extend(denominator.map(|(function, factor)| weighted(function, factor, Source::Other)));
        functions.push(diagonal(rows::t_last(statement.diagonal), multiplier));
        functions.push(diagonal(statement.slack.iter().copied().enumerate(), -multiplier));
    }
    functions
}

fn weighted(function: &Quadratic, factor: Ball, source: Source) -> Weighted {
    Weighted { terms: rows::terms(function).map(|(i, j, c)| (i, j, Ball::exact(c))).collect(), factor, source }
}

fn diagonal(entries: impl Iterator<Item = (usize, f64)>, factor: f64) -> Weighted {
    let terms = entries.filter(|entry| entry.1 != 0.0).map(|(j, d)| (j, j, Ball::exact(d))).collect();
    Weighted { terms, factor: Ball::exact(factor), source: Source::Other }
}
