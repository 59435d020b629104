//! The sign of a denominator that rows keep from zero, and that is flat along other directions but for its rounding.
//!
//! A squared depth `(a'x + b)^2` under `a'x + b >= 1` is one. In doubles it is seldom semidefinite, so far enough out
//! it has a zero, and only the checker's backward error gives it a sign.

use crate::auto::lift::leaves;
use crate::auto::task::Task;
use crate::certificate::{Lemma, Node};
use ndarray::{Array2, Axis, s};
use qfrac_bnb::local::LocalSolution;
use qfrac_linalg::{gram, least_squares, nonnegative_least_squares, norm};
use qfrac_relax::lifted::{Multipliers, Region};
use qfrac_verify::rules::{Held, Trial};

/// The floor is this share of the least value.
const FLOOR_SHARE: f64 = 0.5;
/// The products of rows are fitted while they have at most this many entries in all.
const MAX_FITTED_ENTRIES: usize = 1_000_000;

/// The lemma and how it holds, from the multipliers of the lowest point or else from products of the rows.
pub fn lemma(task: &Task<'_>, i: usize) -> Option<(Lemma, Held)> {
    let (context, region) = (task.context, task.context.reduction.set.region(&[]));
    let least = Some(task.points.best_value()).filter(|least| !context.bounded && least.is_normal() && *least > 0.0)?;
    let (floor, premises) = (FLOOR_SHARE * least, context.premises());
    let attempt = |multipliers: Multipliers| {
        let mut leaf = leaves::leaf(&context.reduction, &[], &region.nearly_prove(task.objective, floor, multipliers)?);
        leaf.level = None;
        let lemma = Lemma::new(Some(i), context.reduction.diagonal(0.0, floor), vec![Node::Leaf(leaf.into())]);
        let held = Trial { rationals: None, ..context.trial(&premises) }.of_sign(&lemma)?;
        Some((lemma, held))
    };
    let lowest = task.points.findings().anchor.as_ref()?.local.clone();
    let pruned = |multipliers: &Multipliers| region.pruned(&task.objective.targets(floor), multipliers);
    attempt(pruned(&lowest.multipliers))
        .or_else(|| attempt(stationary(task, &region, &lowest)?))
        .or_else(|| attempt(pruned(&fitted(task, &region)?)))
}

/// The point's multipliers, changed by the least shares that make it stationary to rounding. Where the denominator is
/// nearly flat, a local solver's small error puts the Lagrangian's lowest point far away.
fn stationary(task: &Task<'_>, region: &Region<'_>, lowest: &LocalSolution) -> Option<Multipliers> {
    let mut multipliers = lowest.multipliers.clone();
    let half_gradient = region.lagrangian(&task.objective.targets(0.0), &multipliers).matrix.dot(&lowest.point);
    let [(t, sum)] = &mut multipliers.products[..] else { return None };
    let half_t = 0.5 * region.linear_form(t).0.dot(&lowest.point);
    let terms = &region.rows().slice(s![..sum.rows.len(), 1..]).t() * &(&sum.rows * half_t);
    sum.rows *= &(least_squares(terms.view(), half_gradient.slice(s![1..])).ok()? + 1.0);
    Some(multipliers)
}

/// The nonnegative sum of products of rows that is nearest to the denominator, without its term in `t^2`.
fn fitted(task: &Task<'_>, region: &Region<'_>) -> Option<Multipliers> {
    let (rows, form) = (region.rows(), &task.objective.ratios[0].0.matrix);
    let products: Vec<_> = (0..rows.nrows()).flat_map(|a| (0..=a).map(move |b| (a, b))).collect();
    (products.len().saturating_mul(form.len().max(products.len())) <= MAX_FITTED_ENTRIES).then_some(())?;
    let mut columns = Array2::zeros((form.len(), products.len()));
    let size = |(a, b): (usize, usize)| norm(rows.row(a)) * norm(rows.row(b));
    for (mut column, &(a, b)) in columns.columns_mut().into_iter().zip(&products) {
        let product = &rows.row(a).insert_axis(Axis(1)) * &rows.row(b);
        column.assign(&((&product + &product.t()) / size((a, b))).flatten());
    }
    let (normal, target) = (gram(columns.view(), columns.view()), columns.t().dot(&form.flatten()));
    let weights = nonnegative_least_squares(normal.view(), target.view(), &|| task.context.monitor.stop().is_some());
    let mut pairs = Array2::zeros((rows.nrows(), rows.nrows()));
    for (&(a, b), weight) in products.iter().zip(weights).skip(1) {
        pairs[[a, b]] += weight / size((a, b));
        pairs[[b, a]] += weight / size((a, b));
    }
    Some(Multipliers { weights: vec![1.0], pairs, ..Multipliers::default() })
}
