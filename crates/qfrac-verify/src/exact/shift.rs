//! The problem in the variables `x - origin`. Far from the origin, floating point cannot resolve its own terms.

use super::{Rational, rational};
use ndarray::Array1;
use qfrac_model::{Matrix, Problem, Quadratic};
use std::cell::Cell;

/// A problem whose quadratic and row coefficients are the original's.
pub struct Shifted {
    /// Its bounds are rounded outwards. Its constants and its functions' linear parts are rounded to nearest.
    pub problem: Problem,
    /// One of those was not a double.
    pub is_rounded: bool,
}

/// Shifts by a finite `origin`; `None` if a number then leaves the range that a problem may have.
pub fn shifted(problem: &Problem, origin: &[f64]) -> Option<Shifted> {
    let shift = Shift { origin: origin.iter().map(|&entry| rational(entry)).collect(), is_rounded: false.into() };
    let (equalities, inequalities) = (problem.equalities(), problem.inequalities());
    let mut builder = Problem::builder(problem.n())
        .sense(problem.sense())
        .lower((0..problem.n()).map(|j| shift.bound(j, problem.lower()[j], -1.0)).collect::<Array1<f64>>())
        .upper((0..problem.n()).map(|j| shift.bound(j, problem.upper()[j], 1.0)).collect::<Array1<f64>>())
        .equalities(equalities.a.clone(), -shift.offsets(&equalities.a, &-&equalities.b))
        .inequalities(inequalities.a.clone(), -shift.offsets(&inequalities.a, &-&inequalities.b));
    for ratio in problem.ratios() {
        builder = builder.ratio(shift.function(&ratio.numerator), shift.function(&ratio.denominator));
    }
    for h in problem.quadratic_sides() {
        builder = builder.quadratic_constraint(shift.function(h));
    }
    for cone in problem.cones() {
        let axis = shift.function(&Quadratic::affine(cone.c.clone(), cone.d));
        builder = builder.cone(cone.a.clone(), shift.offsets(&cone.a, &cone.b), axis.lin, axis.constant);
    }
    Some(Shifted { problem: builder.build().ok()?, is_rounded: shift.is_rounded.get() })
}

struct Shift {
    origin: Vec<Rational>,
    is_rounded: Cell<bool>,
}

impl Shift {
    /// The nearest double; NaN, which no problem takes, if that is not within one roundoff.
    fn round(&self, value: &Rational) -> f64 {
        let nearest = value.to_f64().value();
        if !nearest.is_normal() && !value.is_zero() {
            return f64::NAN;
        }
        self.is_rounded.set(self.is_rounded.get() || rational(nearest) != *value);
        nearest
    }

    fn bound(&self, j: usize, bound: f64, outwards: f64) -> f64 {
        if !bound.is_finite() || self.origin[j].is_zero() {
            return bound;
        }
        let exact = rational(outwards) * (rational(bound) - &self.origin[j]);
        let nearest = exact.to_f64().value();
        outwards * if rational(nearest) < exact { nearest.next_up() } else { nearest }
    }

    /// `a origin + b`.
    fn offsets(&self, a: &Matrix, b: &Array1<f64>) -> Array1<f64> {
        let mut sums: Vec<_> = b.iter().map(|&b| rational(b)).collect();
        for (i, j, a) in a.entries().filter(|&(_, j, _)| !self.origin[j].is_zero()) {
            sums[i] += rational(a) * &self.origin[j];
        }
        sums.iter().map(|sum| self.round(sum)).collect()
    }

    /// The linear part is the gradient at the origin, and the constant is the value there.
    fn function(&self, function: &Quadratic) -> Quadratic {
        let mut lin: Vec<_> = function.lin.iter().map(|&c| rational(c)).collect();
        let mut constant = lin.iter().zip(&self.origin).fold(rational(function.constant), |sum, (c, o)| sum + c * o);
        let is_moved = |j: usize| !self.origin[j].is_zero();
        for (i, j, q) in function.quad.entries().filter(|&(i, j, _)| is_moved(i) || is_moved(j)) {
            let (q, (left, right)) = (rational(q), (&self.origin[i], &self.origin[j]));
            let along = &q * right;
            constant += &along * left;
            lin[i] += along;
            lin[j] += q * left;
        }
        let lin: Array1<f64> = lin.iter().map(|c| self.round(c)).collect();
        Quadratic::new(function.quad.clone(), lin, self.round(&constant))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_distant_square_loses_nothing() {
        let text = r#"{"n": 2, "lower": [0.1, null], "inequalities": {"A": [[1, 2]], "b": [5]},
            "ratios": [{"numerator": {"quad": [[16, 24], [0, 9]], "lin": [-7200000, -5400000], "const": 810000000001}}]}"#;
        let shifted = shifted(&Problem::from_json(text).unwrap(), &[150_000.0, 100_000.0]).unwrap();
        let numerator = &shifted.problem.ratios()[0].numerator;
        assert!(!shifted.is_rounded && numerator.lin.iter().all(|&c| c == 0.0) && numerator.constant == 1.0);
        assert_eq!(shifted.problem.inequalities().b[0], -349_995.0);
        assert!(rational(shifted.problem.lower()[0]) <= rational(0.1) - rational(150_000.0));
    }
}
