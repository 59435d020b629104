//! Turns a solver's rough direction into one along which the set recedes, to rounding.

use super::function::{Accurate, Function};
use super::least_change::{Column, LeastChange};
use super::stage::{Goal, Stage};
use crate::conic::Row;

/// An entry below this share of the largest, or a row's slope below this share of its terms, is meant to be zero.
const NOISE: f64 = 1e-6;
/// The steps of the projection. Each gains at least three digits.
const STEPS: usize = 4;
/// A projection that moves an entry by more than this share of the largest has found another direction.
const MAX_MOVE: f64 = 0.1;

/// `scaled` is in the stage's units; the result is in the problem's own.
pub(super) fn straighten(stage: &Stage<'_>, scaled: &[f64]) -> Option<Vec<f64>> {
    let (set, units) = (&*stage.set, &stage.units);
    let largest = Some(scaled.iter().fold(0.0, |size: f64, d| size.max(d.abs()))).filter(|size| size.is_normal())?;
    let is_open = |j: usize, d: f64| d.abs() > NOISE && if d > 0.0 { set.upper[j] } else { set.lower[j] }.is_infinite();
    let entries = scaled.iter().map(|d| d / largest).enumerate();
    let start: Vec<f64> = entries.map(|(j, d)| if is_open(j, d) { d * units[j] } else { 0.0 }).collect();

    let flat: Vec<&Function> = match &*stage.goal {
        Goal::Largest(functions) => functions.iter().chain(&set.quadratics).collect(),
        _ => set.quadratics.iter().collect(),
    };
    let mut others: Vec<Row> = flat.iter().flat_map(|function| gradient_rows(function)).collect();
    let always = others.len();
    // These are followed only if the direction nearly does so.
    let n = set.n();
    others.extend(set.quadratics.iter().map(|function| Row::dense(&function.affine[..n], 0.0)));
    let inherited = others.len();
    match &*stage.goal {
        Goal::Largest(_) => {}
        Goal::Ratio { numerator, denominator, .. } => {
            others.extend(gradient_rows(numerator).into_iter().chain(gradient_rows(denominator)));
            others.push(Row::dense(&denominator.affine[..n], 0.0));
        }
        Goal::Slice { square, .. } => others.extend(gradient_rows(square)),
    }
    let share = |row: &Row| {
        let terms: f64 = row.terms.iter().map(|&(j, c)| (c * start[j]).abs()).sum();
        if terms > 0.0 { slope(row, &start) / terms } else { 0.0 }
    };
    let mut followed: Vec<&Row> = set.rows[set.equalities.clone()].iter().chain(&others[..always]).collect();
    followed.extend(set.rows[set.inequalities.clone()].iter().filter(|row| share(row) < NOISE));
    followed.extend(others[always..inherited].iter().filter(|row| share(row) > -NOISE));
    followed.extend(others[inherited..].iter().filter(|row| share(row).abs() < NOISE));
    let under_cones = set.cones.iter().flat_map(|cone| &set.rows[cone.clone()]);
    followed.extend(under_cones.filter(|row| share(row).abs() < NOISE));

    let direction = project(&followed, &start, units)?;
    let is_near = (0..n).all(|j| (direction[j] - start[j]).abs() <= MAX_MOVE * units[j]);
    (is_near && (0..n).any(|j| direction[j].abs() > MAX_MOVE * units[j])).then_some(direction)
}

/// The rows of `2 Q`, which are all zero along a direction without curvature.
fn gradient_rows(function: &Function) -> Vec<Row> {
    let mut rows = vec![Row::default(); if function.is_affine() { 0 } else { function.affine.len() }];
    for &(i, j, c) in &function.square.terms {
        rows[i].terms.push((j, if i == j { 2.0 * c } else { c }));
        rows[j].terms.extend((i != j).then_some((i, c)));
    }
    rows.retain(|row| !row.terms.is_empty());
    rows
}

fn slope(row: &Row, direction: &[f64]) -> f64 {
    let mut sum = Accurate::default();
    row.terms.iter().for_each(|&(j, c)| sum.add(c, direction[j]));
    sum.value()
}

/// The nearest direction with the same zeros on which the rows are zero.
fn project(rows: &[&Row], start: &[f64], units: &[f64]) -> Option<Vec<f64>> {
    let mut columns = vec![Column::new(); start.len()];
    for (r, row) in rows.iter().enumerate() {
        row.terms.iter().filter(|term| start[term.0] != 0.0).for_each(|&(j, c)| columns[j].push((r, c * units[j])));
    }
    let mut system = LeastChange::new(rows.len(), &[], &columns)?;
    let mut direction = start.to_vec();
    for _ in 0..STEPS {
        let residual: Vec<f64> = rows.iter().map(|row| slope(row, &direction)).collect();
        let (_, steps) = system.solve(&residual)?;
        steps.iter().enumerate().for_each(|(j, step)| direction[j] += step * units[j]);
    }
    let cleaned = direction.iter().zip(units).map(|(&d, unit)| if d.abs() > NOISE * NOISE * unit { d } else { 0.0 });
    Some(cleaned.collect())
}
