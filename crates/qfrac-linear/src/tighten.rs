//! Bounds from linear programs: each variable is pushed to each end of the relaxation, below the best value.

use crate::branching::Relaxed;
use crate::deduce::{Narrowing, Refuted};
use crate::model::Relaxation;
use crate::program::Program;
use crate::simplex::Solved;
use qfrac_model::Monitor;
use qfrac_model::certificate::{End, Step, Sum};

/// An end that some relaxed point comes this near, in its column, is not worth a solve (Gleixner et al. 2017).
const REACHED: f64 = 0.03;
/// Nor is a variable with less than this share of the largest error; nor any, after this many solves in a row in vain.
const LEAST_ERROR: f64 = 0.01;
const PATIENCE: usize = 8;
/// The work of enclosing ends grows with the square of their number.
const MAX_ENCLOSED: usize = 500;
/// The radius that encloses the unbounded variables is this many times what the sums need.
const RADIUS_MARGIN: f64 = 2.0;

/// Tightens the curved variables, and with `unbounded` every end that is infinite.
pub fn tighten(
    program: &mut Program<'_, '_>,
    narrowing: &mut Narrowing<'_>,
    relaxed: Option<&Relaxed>,
    unbounded: bool,
    monitor: &Monitor,
) -> Result<(), Refuted> {
    if narrowing.level.is_finite() {
        program.solver.set_bounds(program.top(), f64::NEG_INFINITY, 0.0);
    }
    let mut ends = candidates(program, narrowing, relaxed, unbounded);
    let (mut unproven, mut in_vain) = (Vec::new(), 0);
    while let Some(end) = ends.pop().filter(|_| monitor.stop().is_none()) {
        if in_vain >= PATIENCE && !narrowing.model.is_sum() && narrowing.bounds.at(end).is_finite() {
            continue;
        }
        in_vain += 1;
        program.aim_at(end.variable(), end.inwards());
        let multipliers = match program.solver.solve(true, monitor) {
            Solved::Optimal { x, multipliers } => {
                ends.retain(|&other| is_open(program, &x, other));
                if !is_open(program, &x, end) {
                    continue;
                }
                multipliers
            }
            Solved::Infeasible { multipliers } => return narrowing.apply(&program.sum(&multipliers)),
            Solved::Unbounded | Solved::Failed => continue,
        };
        let (before, mut sum) = (narrowing.bounds.at(end), program.sum(&multipliers));
        narrowing.apply(&sum)?;
        let is_unmoved = |narrowing: &Narrowing<'_>| narrowing.bounds.at(end) == before;
        if is_unmoved(narrowing)
            && (before.is_infinite() || narrowing.least(&sum) == f64::NEG_INFINITY)
            && let Some(tilted) = program.solve_tilted(&multipliers, monitor)
        {
            sum = program.sum(&tilted);
            narrowing.apply(&sum)?;
        }
        in_vain = if is_unmoved(narrowing) { in_vain } else { 0 };
        unproven.extend((is_unmoved(narrowing) && before.is_infinite()).then_some((end, sum)));
    }
    unproven.truncate(MAX_ENCLOSED);
    enclose(narrowing, unproven)
}

/// The ends that are worth a solve, the most promising last.
fn candidates(
    program: &Program<'_, '_>,
    narrowing: &Narrowing<'_>,
    relaxed: Option<&Relaxed>,
    unbounded: bool,
) -> Vec<End> {
    let is_infinite = |end: End| narrowing.bounds.at(end).is_infinite();
    let ends = (0..narrowing.model.n())
        .filter(|&j| program.frame.scales[j] > 0.0)
        .flat_map(|j| [End::Lower(j), End::Upper(j)]);
    // A binary is as well served by a split, and a variable of the semidefinite matrix by that.
    let (model, bounds) = (narrowing.model, &narrowing.bounds);
    let is_wanted = |j: usize| model.is_curved(j) && !model.is_binary(bounds, j) && !model.block.contains(&j);
    // A sum is narrowed in its own variables or in those of its ratios, whichever are fewer. Below the root, the
    // axes stand for the latter.
    let first_axis = model.n() - model.given.axes.len();
    let is_wanted = |j: usize| match model.is_sum() {
        true if model.given.has_few_variables() => j < model.given.n,
        true if j >= model.given.n => j >= first_axis || model.given.axes.is_empty() || unbounded,
        _ => is_wanted(j),
    };
    let mut ends: Vec<_> = ends.filter(|&end| is_wanted(end.variable()) || (unbounded && is_infinite(end))).collect();
    // The level bounds each ratio from above, through the others' lower bounds.
    let is_ratio = |j: usize| model.is_sum() && (model.given.n..model.given.n + model.given.ratios.len()).contains(&j);
    ends.retain(|&end| {
        !(model.relaxation == Relaxation::Semidefinite
            && narrowing.level.is_finite()
            && matches!(end, End::Upper(j) if is_ratio(j)))
    });
    if let Some(Relaxed { columns, errors, .. }) = relaxed {
        let least = LEAST_ERROR * errors.iter().copied().fold(0.0, f64::max);
        ends.retain(|&end| {
            is_open(program, columns, end) && (errors[end.variable()] >= least || model.is_sum() || is_infinite(end))
        });
        ends.sort_by(|a, b| errors[a.variable()].total_cmp(&errors[b.variable()]));
    }
    ends
}

fn is_open(program: &Program<'_, '_>, columns: &[f64], end: End) -> bool {
    end.inwards() * (columns[end.variable()] - program.frame.at(end)) > REACHED
}

/// Each of these sums would bound its end, but for rounding that meets another infinite end. Together they may hold.
fn enclose(narrowing: &mut Narrowing<'_>, mut sums: Vec<(End, Sum)>) -> Result<(), Refuted> {
    sums.iter().try_for_each(|(_, sum)| narrowing.apply(sum))?;
    sums.retain(|(end, _)| narrowing.bounds.at(*end).is_infinite());
    let (facts, bounds) = (&narrowing.model.facts, &narrowing.bounds);
    let radius = loop {
        let (ends, mut radius): (Vec<_>, f64) = (sums.iter().map(|entry| entry.0).collect(), 0.0);
        sums.retain(|(end, sum)| {
            let Ok(polynomial) = facts.add_up(sum, bounds) else { return false };
            let expansion = polynomial.expand(bounds);
            let (constant, growth) = expansion.growth(*end, &ends);
            let needed = RADIUS_MARGIN * (constant / growth).abs().max(narrowing.model.units[end.variable()]);
            let holds = needed.is_finite() && expansion.encloses(*end, &ends, needed);
            radius = if holds { radius.max(needed) } else { radius };
            holds
        });
        if sums.len() == ends.len() {
            break radius;
        }
    };
    if sums.is_empty() {
        return Ok(());
    }
    for (end, _) in &sums {
        narrowing.narrow(*end, -end.inwards() * radius);
    }
    narrowing.steps.push(Step::Enclose(radius, sums.clone()));
    sums.iter().try_for_each(|(_, sum)| narrowing.apply(sum))
}
