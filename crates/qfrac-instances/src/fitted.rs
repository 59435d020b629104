//! Generators for the two papers that give none, with distributions fitted to their published optima.
//!
//! Agreement with those optima is therefore no evidence. The fit makes the instances, and so the times, comparable.

use crate::one_quadratic::{norm_plus_one, problem, short_vector};
use crate::random::{Random, shifted_square, square_matrix};
use crate::{minmax::indefinite_constraint, spec::Size};
use ndarray::Axis;
use qfrac_model::{InputError, Problem, Quadratic};

/// The multiple of the identity in the constraint, fitted to Tables 1 and 2 of Salahi and Zare.
const CONSTRAINT_SHIFT: f64 = 12.0;
/// The multiple of the identity in the denominator, fitted to their Table 3.
const DENOMINATOR_SHIFT: f64 = 10.0;

/// Their Example 1, or with `general_denominator` Example 2. Each `S` is its own sparse symmetric N(0, 1) matrix.
pub(crate) fn salahi_zare(size: Size, general_denominator: bool, random: &mut Random) -> Result<Problem, InputError> {
    let Size { n, density, .. } = size;
    let square = |factor, shift, random: &mut Random| {
        square_matrix(n, shifted_square(n, &random.sparse_symmetric(n, density), factor, shift))
    };
    let quad = square_matrix(n, random.sparse_symmetric(n, density))?;
    let numerator = Quadratic::new(quad, -2.0 * random.vector(n, 0.0, 1.0), random.uniform(0.0, 1.0));
    let quad = square(1.0, CONSTRAINT_SHIFT, random)?;
    let constraint = Quadratic::new(quad, -2.0 * random.vector(n, 0.0, 1.0), random.uniform(0.0, 1.0) - 1.0);
    let denominator = if general_denominator {
        // At least 10 |x|^2 - 2 |x| + 1/2, which is positive.
        let quad = square(1.0 / (n as f64 * density).max(1.0), DENOMINATOR_SHIFT, random)?;
        Quadratic::new(quad, short_vector(n, 2.0, random), random.uniform(0.5, 1.5))
    } else {
        norm_plus_one(n)
    };
    problem(numerator, denominator, constraint)
}

/// The shape of Amaral and Bomze's section 4. The numerators, and so the optimum, can be negative.
pub(crate) fn amaral_bomze(Size { n, m, .. }: Size, random: &mut Random) -> Result<Problem, InputError> {
    // Drawn from (0, 1], so that the set is bounded and the denominators are positive.
    let row = 1.0 - random.vector(n, 0.0, 1.0);
    let direction = random.simplex_point(n);
    let point = &direction / (&row * &direction).sum();
    let mut builder = Problem::builder(n)
        .lower_all(0.0)
        .equalities(row.insert_axis(Axis(0)), vec![1.0])
        .quadratic_constraint(indefinite_constraint(&point, random));
    for _ in 0..m {
        let half = ndarray::Array2::from_shape_simple_fn((n, n), || random.uniform(0.0, 1.0));
        let numerator = Quadratic::new(&half + &half.t(), random.vector(n, -2.0, 2.0), random.uniform(0.0, 1.0));
        let denominator = Quadratic::affine(random.vector(n, 0.0, 1.0), 1.0 - random.uniform(0.0, 1.0));
        builder = builder.ratio(numerator, denominator);
    }
    builder.build()
}

#[cfg(test)]
mod tests {
    use crate::{Family, Spec, generate};

    /// Stored results name their instances by seed, so the streams must never change.
    #[test]
    fn the_streams_are_fixed() {
        let x = ndarray::Array1::linspace(0.1, 0.5, 5);
        let values = [Family::SalahiZare1Fitted, Family::SalahiZare2Fitted, Family::AmaralBomzeFitted].map(|family| {
            let problem = generate(&Spec::new(family, 5, 1)).unwrap();
            problem.objective(x.view()) + problem.quadratic_constraints()[0].value(x.view())
        });
        let kept = [8.0114634768, 8.5189409048, 3.4761869857];
        assert!(values.iter().zip(kept).all(|(value, kept)| (value - kept).abs() < 1e-9), "{values:?}");
    }
}
