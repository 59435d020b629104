//! The sign of a denominator that constraints keep from zero, and that is otherwise flat but for its rounding.
//!
//! A squared depth `(a'x + b)^2` under `a'x + b >= 1` is one. In doubles it is seldom semidefinite, so far enough out
//! it has a zero, and only the checker's backward error gives it a sign.

use crate::auto::lift::leaves;
use crate::auto::task::Task;
use crate::certificate::{Lemma, Node};
use ndarray::{Array1, Array2, Axis, concatenate, s};
use qfrac_linalg::{gram, least_squares, nonnegative_least_squares, norm};
use qfrac_relax::lifted::{Form, Multipliers, Region};
use qfrac_verify::rules::{Held, Trial};
use std::iter::repeat;

/// The floor is this share of the least value.
const FLOOR_SHARE: f64 = 0.5;
/// A row is active if its slack is below this share of its terms.
const ACTIVE: f64 = 1e-4;
/// A cone's tangent keeps this share of its tail, which leaves room inside the cone for a correction.
const TANGENT_SHARE: f64 = 0.9;
/// The scale of a cone's own rows beside that tangent, so that they only correct it.
const CORRECTION: f64 = 1e-3;
/// A term of a cone's multiplier below this share of them all is what rounding left of a zero.
const RESIDUE: f64 = 1e-11;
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
        .or_else(|| attempt(stationary(task, &region, &lowest.point)?))
        .or_else(|| attempt(pruned(&fitted(task, &region)?)))
}

/// The shortest weights of the active constraints that make the point stationary to rounding. Where the denominator is
/// nearly flat, the error in a local solver's own weights puts the Lagrangian's lowest point far away.
fn stationary(task: &Task<'_>, region: &Region<'_>, point: &Array1<f64>) -> Option<Multipliers> {
    let (rows, set) = (region.rows(), &task.context.reduction.set);
    let is_active = |&r: &usize| rows.row(r).dot(point) <= ACTIVE * rows.row(r).abs().dot(&point.abs());
    let active: Vec<_> = (1..rows.nrows()).filter(is_active).collect();
    let vectors: Vec<_> = set.own_cones().iter().map(|cone| cone_vectors(&cone.matrix, point)).collect();
    let mut normals = rows.select(Axis(0), &active);
    for (cone, vectors) in set.own_cones().iter().zip(&vectors) {
        normals.append(Axis(0), vectors.dot(&cone.matrix).view()).ok()?;
    }
    let t = rows.row(0).dot(point);
    for Form { matrix, .. } in &set.quadratics {
        let is_active = -matrix.dot(point).dot(point) <= ACTIVE * matrix.abs().dot(&point.abs()).dot(&point.abs());
        normals.push_row((matrix.dot(point) * if is_active { -1.0 / t } else { 0.0 }).view()).ok()?;
    }
    let half_gradient = task.objective.ratios[0].0.matrix.dot(point) / t;
    let weights = least_squares(normals.slice(s![.., 1..]).t(), half_gradient.slice(s![1..])).ok()?;

    let mut weights = weights.into_iter();
    let mut pairs = Array2::zeros((rows.nrows(), rows.nrows()));
    for (&r, weight) in active.iter().zip(&mut weights) {
        (pairs[[0, r]], pairs[[r, 0]]) = (weight, weight);
    }
    let sums = set.own_cones().iter().zip(&vectors).flat_map(|(cone, vectors)| {
        without_residue(2.0 * Array1::from_iter(weights.by_ref().take(vectors.nrows())).dot(vectors), &cone.matrix)
    });
    let cone_pairs = Array1::from_iter(sums.chain(repeat(0.0)).take(set.cone_rows())).insert_axis(Axis(0));
    let quadratics = Vec::from_iter(weights);
    Some(Multipliers { weights: vec![1.0], quadratics, pairs, cone_pairs, ..Multipliers::default() })
}

/// A row of a cone that should drop out must do so exactly, or it leaves a slope on variables that the denominator lacks.
fn without_residue(multiplier: Array1<f64>, cone: &Array2<f64>) -> Array1<f64> {
    let terms = multiplier.abs() * cone.map_axis(Axis(1), norm);
    let least = RESIDUE * terms.sum();
    multiplier * terms.mapv(|term| f64::from(term > least))
}

/// The vectors of which a cone's multiplier is a sum: its tangent at the point, and the unit vectors. None if it is slack.
fn cone_vectors(cone: &Array2<f64>, point: &Array1<f64>) -> Array2<f64> {
    let image = cone.dot(point);
    let radius = norm(image.slice(s![1..]));
    if image[0] - radius > ACTIVE * cone.row(0).abs().dot(&point.abs()) {
        return Array2::zeros((0, image.len()));
    }
    let mut tangent = &image * (-TANGENT_SHARE / image[0].max(radius).max(f64::MIN_POSITIVE));
    tangent[0] = 1.0;
    concatenate![Axis(0), tangent.insert_axis(Axis(0)), CORRECTION * Array2::<f64>::eye(image.len())]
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
    let rough = nonnegative_least_squares(normal.view(), target.view(), || task.context.monitor.stop().is_some());
    // The normal equations lose digits, which one step on the residual recovers.
    let used: Vec<_> = (0..products.len()).filter(|&k| rough[k] > 0.0).collect();
    let steps = least_squares(columns.select(Axis(1), &used).view(), (&form.flatten() - &columns.dot(&rough)).view());
    let mut pairs = Array2::zeros((rows.nrows(), rows.nrows()));
    for (&k, step) in used.iter().zip(steps.ok()?).filter(|(k, _)| **k > 0) {
        let ((a, b), weight) = (products[k], rough[k] + step);
        pairs[[a, b]] += weight / size((a, b));
        pairs[[b, a]] += weight / size((a, b));
    }
    Some(Multipliers { weights: vec![1.0], pairs, ..Multipliers::default() })
}
