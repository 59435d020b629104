//! Relaxation (3.18) of Amaral and Bomze (2019), by a splitting method whose every iterate proves a bound.

mod lifting;
mod projection;
mod splitting;

use crate::papers::convex_set::{ConvexSet, PositiveRatio};
use qfrac_model::{Monitor, Status};

/// A proven lower bound on `max(0, largest ratio)`: the square root of (3.18). The denominators must be affine.
///
/// `radius` bounds `|(1, x)|` on the feasible set. The status is `Unbounded` if the polyhedron holds a whole line.
pub fn bound(
    region: &ConvexSet<'_>,
    ratios: &[PositiveRatio],
    radius: f64,
    memory_limit: usize,
    monitor: &Monitor,
) -> (Status, f64) {
    match lifting::Lifting::new(region, ratios, radius, memory_limit, monitor) {
        Ok(lifting) => {
            let (status, square) = splitting::solve(&lifting, monitor);
            (status, lifting.level_scale * square.sqrt())
        }
        Err(status) => (status, 0.0),
    }
}

#[cfg(test)]
mod tests;
