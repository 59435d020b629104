//! Relaxation (3.18) of Amaral and Bomze (2019), bracketed between a dual proof and a primal point.
//!
//! A splitting method goes first: its iterations are cheap, and each proves a bound. Its iterates are never quite
//! feasible, so an interior-point solve on the face that they approach gives the primal point. Where the splitting
//! is slow, the interior-point method solves the whole problem.

mod bracket;
mod interior;
mod lifting;
mod projection;
mod splitting;

pub use bracket::Accuracy;

use crate::papers::convex_set::{ConvexSet, PositiveRatio};
use bracket::Bracket;
use lifting::Lifting;
use qfrac_model::{Monitor, Status};
use splitting::DouglasRachford;

/// Reached only when the interior-point method failed too, or does not fit.
const MOST_ITERATIONS: usize = 30_000;
/// The splitting first gets this share of the work that the interior-point method would take.
const SPLITTING_SHARE: f64 = 0.5;

/// A proven lower bound on `max(0, largest ratio)`: the square root of (3.18). The denominators must be affine.
///
/// `radius` bounds `|(1, x)|` on the feasible set. The status is `Optimal` only if a feasible matrix of (3.18) has
/// that value too, to the `accuracy`. It is `Unbounded` if the polyhedron holds a whole line.
pub fn bound(
    region: &ConvexSet<'_>,
    ratios: &[PositiveRatio],
    radius: f64,
    accuracy: Accuracy,
    memory_limit: usize,
    monitor: &Monitor,
) -> (Status, f64) {
    let lifting = match Lifting::new(region, ratios, radius, memory_limit, monitor) {
        Ok(lifting) => lifting,
        Err(status) => return (status, 0.0),
    };
    let mut bracket = Bracket::new(&lifting, accuracy);
    let mut splitting = DouglasRachford::new(&lifting, memory_limit, monitor);
    let every_row: Vec<_> = (0..lifting.basis.nrows()).collect();
    let patience = SPLITTING_SHARE * interior::work(&lifting, &every_row) / splitting.iteration_work();

    splitting.run(MOST_ITERATIONS.min(patience as usize), &mut bracket);
    interior::solve(&lifting, &every_row, &mut bracket, memory_limit, monitor);
    splitting.run(MOST_ITERATIONS, &mut bracket);
    (bracket.verdict().or_else(|| monitor.stop()).unwrap_or(Status::NumericalLimit), bracket.bound())
}

#[cfg(test)]
mod tests;
