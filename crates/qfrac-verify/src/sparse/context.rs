//! States a leaf of a certificate as a [`Task`].

use super::{Source, Task, Weighted};
use crate::ball::Ball;
use crate::leaf::{Aim, Context, Grant, Held};
use crate::rows;
use crate::tree::is_weighted;
use qfrac_model::Quadratic;
use qfrac_model::certificate::Leaf;

/// Proves the leaf, if it suits this check.
pub fn check(context: &Context<'_>, leaf: &Leaf, aim: Aim<'_>, grant: Grant) -> Option<Held> {
    let problem = context.problem;
    if !super::suits(leaf) || !super::has_at_most(problem, super::MAX_TERMS) {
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
        is_lemma: matches!(aim, Aim::Lemma(_)),
        grant,
        is_wide: (0..problem.n()).map(|j| context.is_wide(j)).collect(),
        origin: context.origin,
    })
}

/// All of the leaf's form but its products.
fn functions(context: &Context<'_>, leaf: &Leaf, aim: Aim<'_>) -> Vec<Weighted> {
    let problem = context.problem;
    let weighted = |function, factor, source| weighted(function, factor, source, context.blur);
    let mut functions = Vec::new();
    for (function, factor) in context.aimed(leaf, aim) {
        let is_numerator = problem.ratios().iter().any(|ratio| std::ptr::eq(&ratio.numerator, function));
        // A lemma's denominator is the function that it bounds from below.
        let is_numerator = is_numerator || matches!(aim, Aim::Lemma(_));
        functions.push(weighted(function, factor, if is_numerator { Source::Numerator } else { Source::Denominator }));
    }
    for (function, &multiplier) in problem.quadratic_sides().iter().zip(&leaf.quadratics) {
        functions.extend((multiplier > 0.0).then(|| weighted(function, Ball::exact(multiplier), Source::Constraint)));
    }
    if let (Aim::Lemma(statement), Some(&weight)) = (aim, leaf.weights.first()) {
        functions.push(diagonal(rows::t_last(statement.diagonal), -weight));
    }
    for (statement, &multiplier) in context.lemmas.iter().zip(&leaf.lemmas).filter(|(_, m)| **m > 0.0) {
        let denominator = context.denominator(statement, -multiplier);
        functions.extend(denominator.map(|(function, factor)| weighted(function, factor, Source::Other)));
        functions.push(diagonal(rows::t_last(statement.diagonal), multiplier));
    }
    functions
}

/// The linear part and the constant may err by `blur` of themselves.
fn weighted(function: &Quadratic, factor: Ball, source: Source, blur: f64) -> Weighted {
    let enclose = |i: usize, c: f64| match blur > 0.0 && i == function.lin.len() {
        true => Ball { middle: c, radius: blur * c.abs() + f64::MIN_POSITIVE },
        false => Ball::exact(c),
    };
    Weighted { terms: rows::terms(function).map(|(i, j, c)| (i, j, enclose(i, c))).collect(), factor, source }
}

fn diagonal(entries: impl Iterator<Item = (usize, f64)>, factor: f64) -> Weighted {
    let terms = entries.filter(|entry| entry.1 != 0.0).map(|(j, d)| (j, j, Ball::exact(d))).collect();
    Weighted { terms, factor: Ball::exact(factor), source: Source::Other }
}
