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
/// After this many iterations the splitting knows the size of `v`. Outside this range, it starts again in new units.
const PROBING_ITERATIONS: usize = 100;
const WELL_SCALED: std::ops::Range<f64> = 0.2..5.0;
/// A value of 0 has no size, so the units change only so often, and so far each time.
const MOST_RESCALINGS: usize = 2;
const LARGEST_RESCALING: f64 = 30.0;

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
    let mut lifting = match Lifting::new(region, ratios, radius, memory_limit, monitor) {
        Ok(lifting) => lifting,
        Err(status) => return (status, 0.0),
    };
    let every_row: Vec<_> = (0..lifting.basis.nrows()).collect();
    let (mut rescalings, mut earlier) = (0, 0.0_f64);
    loop {
        let mut bracket = Bracket::new(&lifting, accuracy);
        let mut splitting = DouglasRachford::new(&lifting, memory_limit, monitor);
        splitting.run(PROBING_ITERATIONS, &mut bracket);
        let estimate = splitting.estimate();
        let is_out_of_scale = estimate > 0.0 && !WELL_SCALED.contains(&estimate);
        if is_out_of_scale && rescalings < MOST_RESCALINGS && bracket.verdict().is_none() {
            (rescalings, earlier) = (rescalings + 1, earlier.max(bracket.bound()));
            lifting.rescale_level(estimate.clamp(LARGEST_RESCALING.recip(), LARGEST_RESCALING));
            continue;
        }

        let patience = SPLITTING_SHARE * interior::work(&lifting, &every_row) / splitting.iteration_work();
        splitting.run(MOST_ITERATIONS.min(patience as usize), &mut bracket);
        interior::solve(&lifting, &every_row, &mut bracket, memory_limit, monitor);
        splitting.run(MOST_ITERATIONS, &mut bracket);
        let status = bracket.verdict().or_else(|| monitor.stop()).unwrap_or(Status::NumericalLimit);
        return (status, earlier.max(bracket.bound()));
    }
}

#[cfg(test)]
mod tests;
