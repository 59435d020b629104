//! Where to split a box.

use crate::model::Model;
use crate::program::Program;
use qfrac_model::certificate::{End, Step};
use qfrac_verify::rules::{Bounds, Interval};

/// A constraint without a multiplier still counts this much, as the point must meet it in the end.
const LEAST_WEIGHT: f64 = 1e-3;
/// A split lies this share of the way from the relaxed point to the interval's middle.
const TOWARDS_MIDDLE: f64 = 0.5;
/// An interval this narrow, beside its ends or its unit, is not split; nor is one that starts this many units out.
const NARROWEST: f64 = 1e-10;
const FURTHEST: f64 = 1e9;
/// A split of an infinite interval goes this many times as far out as its finite end.
const OUTWARDS: f64 = 4.0;
/// Errors that sum to less than this, in the frame's columns, do not tell where to split.
const NO_ERROR: f64 = 1e-12;

/// A split, and the end that moves in each of its two parts.
pub struct Branch {
    pub step: Step,
    pub parts: [(End, f64); 2],
}

/// The solution of a box's program.
pub struct Relaxed {
    pub columns: Vec<f64>,
    pub x: Vec<f64>,
    /// Each variable's share in the errors `|U_ij - u_i u_j|` of the products, weighted as in the Lagrangian.
    pub errors: Vec<f64>,
}

impl Relaxed {
    pub fn new(program: &Program<'_, '_>, columns: Vec<f64>, multipliers: &[f64]) -> Self {
        Self { x: program.frame.point(&columns), errors: errors(program, &columns, multipliers), columns }
    }
}

fn errors(program: &Program<'_, '_>, u: &[f64], multipliers: &[f64]) -> Vec<f64> {
    let (frame, model, level) = (&program.frame, program.frame.model, program.level);
    let mut scores = vec![0.0; model.n()];
    let mut weights = program.weights(multipliers);
    let ratios: Vec<_> = model.ratios.iter().zip(weights.by_ref()).collect();
    let ratios = ratios.into_iter().flat_map(|((f, g, _), weight)| [(f, 1.0, true, weight), (g, -level, true, weight)]);
    let constraints =
        model.constraints.iter().zip(weights).map(|(c, weight)| (&c.function, 1.0, c.opposite.is_none(), weight));
    for (function, factor, is_one_sided, (weight, scale)) in ratios.chain(constraints) {
        for &(i, j, c) in &function.products {
            let shortfall = factor * c * frame.scales[i] * frame.scales[j] * (u[i] * u[j] - u[frame.column(i, j)]);
            let harm = if is_one_sided { shortfall.max(0.0) } else { shortfall.abs() };
            let score = harm * (weight.abs() + LEAST_WEIGHT / scale);
            scores[i] += score;
            scores[j] += if i == j { 0.0 } else { score };
        }
    }
    scores
}

/// Splits the variable with the largest error, favouring those that have shrunk least from the `root`.
/// Without a relaxed point, or any error, it splits the widest.
pub fn choose(model: &Model, bounds: &Bounds, root: &Bounds, relaxed: Option<&Relaxed>) -> Option<Branch> {
    let relaxed = relaxed.filter(|relaxed| relaxed.errors.iter().sum::<f64>() > NO_ERROR);
    let width = |bounds: &Bounds, j: usize| bounds.0[j].high - bounds.0[j].low;
    let share = |j: usize| match (width(bounds, j), width(root, j)) {
        (own, _) if own.is_infinite() => 2.0,
        (own, whole) if whole.is_infinite() => (own / model.units[j]).min(1.0),
        (own, whole) => own / whole,
    };
    let candidates = (0..model.n()).filter(|&j| model.is_curved(j)).filter_map(|j| {
        let at = place(bounds.0[j], model.units[j], relaxed.map(|relaxed| relaxed.x[j]))?;
        Some((relaxed.map_or(1.0, |relaxed| relaxed.errors[j]) * share(j).sqrt(), j, at))
    });
    let (_, j, at) = candidates.filter(|candidate| candidate.0 > 0.0).max_by(|a, b| a.0.total_cmp(&b.0))?;

    let is_undecided = |j: &usize| bounds.0[*j].low == 0.0 && bounds.0[*j].high > 0.0;
    let either = model.complementary.iter().find(|(_, pair)| pair.contains(&j) && pair.iter().all(is_undecided));
    Some(match either {
        Some(&(k, pair)) => Branch { step: Step::Either(k), parts: pair.map(|j| (End::Upper(j), 0.0)) },
        None => Branch { step: Step::Split(j, at), parts: [(End::Upper(j), at), (End::Lower(j), at)] },
    })
}

fn place(Interval { low, high }: Interval, unit: f64, value: Option<f64>) -> Option<f64> {
    let nearest = low.max(high.min(0.0));
    let size = nearest.abs().max(unit);
    if high - low <= NARROWEST * size || nearest.abs() > FURTHEST * unit {
        return None;
    }
    if high - low < FURTHEST * size {
        let middle = 0.5 * (low + high);
        return Some(value.map_or(middle, |value| value + TOWARDS_MIDDLE * (middle - value)));
    }
    let direction = if high - nearest >= nearest - low { 1.0 } else { -1.0 };
    Some(if low < 0.0 && 0.0 < high { 0.0 } else { nearest + direction * OUTWARDS * size })
}
