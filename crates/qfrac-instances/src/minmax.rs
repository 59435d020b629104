//! Instances in the shape of Amaral and Bomze (2019), section 4. The distributions are this project's own.

use crate::{random::Random, spec::Size};
use ndarray::{Array1, Axis};
use qfrac_model::{InputError, Problem, Quadratic};

/// The slack of the quadratic constraint at the point through which the equality is laid.
const SLACK: f64 = 0.1;

pub(crate) fn amaral_bomze(Size { n, m, .. }: Size, random: &mut Random) -> Result<Problem, InputError> {
    let point = random.simplex_point(n);
    let row = random.vector(n, 0.5, 1.5);
    let right = (&row * &point).sum();
    let largest_sum = right / row.fold(f64::INFINITY, |least, &a| least.min(a));
    // No quadratic with coefficients in [-1, 1] falls further than this on the feasible set.
    let deepest = largest_sum * (largest_sum + 1.0);

    let constraint = indefinite_constraint(&point, random);
    let mut builder = Problem::builder(n)
        .lower_all(0.0)
        .equalities(row.insert_axis(Axis(0)), vec![right])
        .quadratic_constraint(constraint);
    for _ in 0..m {
        let numerator =
            Quadratic::new(random.symmetric(n), random.vector(n, -1.0, 1.0), deepest + random.uniform(0.0, 1.0));
        builder = builder.ratio(numerator, Quadratic::affine(random.vector(n, 0.0, 1.0), random.uniform(1.0, 2.0)));
    }
    builder.build()
}

/// A quadratic with coefficients U(-1, 1) that is strictly negative at `point`.
pub(crate) fn indefinite_constraint(point: &Array1<f64>, random: &mut Random) -> Quadratic {
    let mut constraint = Quadratic::new(random.symmetric(point.len()), random.vector(point.len(), -1.0, 1.0), 0.0);
    constraint.constant = -constraint.value(point.view()) - SLACK;
    constraint
}
