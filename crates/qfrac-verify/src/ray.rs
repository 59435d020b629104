//! The claim that the objective has no limit along a feasible ray.

use crate::report::{Rejection, Report, require};
use crate::rows::{self, Row, Rows};
use qfrac_model::{Certificate, FEASIBILITY_TOLERANCE, Problem, Quadratic};

/// A coefficient that cancels to this share of its terms is zero: little more than the rounding of the ray itself.
const ZERO_TOLERANCE: f64 = 2e-14;
/// Entries of the ray below this share of the largest are set to zero, so that no square underflows.
const NEGLIGIBLE: f64 = 1e-100;

/// A polynomial in the step `s`: each coefficient, from the constant up, with the sum of its terms' magnitudes.
#[derive(Clone, Copy, Default)]
struct Polynomial([(f64, f64); 3]);

impl Polynomial {
    /// `start + s slope`.
    fn line(start: f64, slope: f64) -> Self {
        Self([(start, start.abs()), (slope, slope.abs()), (0.0, 0.0)])
    }

    /// The sum of `c a b` over terms whose `a` and `b` have degree at most 1.
    fn sum(terms: impl Iterator<Item = (f64, Self, Self)>) -> Self {
        let mut sum = Self::default();
        for (c, a, b) in terms {
            for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                sum.0[i + j].0 += c * a.0[i].0 * b.0[j].0;
                sum.0[i + j].1 += c.abs() * a.0[i].1 * b.0[j].1;
            }
        }
        sum
    }

    /// The degree and sign of the highest coefficient that has not cancelled. An overflow has the sign NaN.
    fn leading(self) -> Option<(usize, f64)> {
        (0..3).rev().find_map(|degree| match self.0[degree] {
            (_, size) if !size.is_finite() => Some((degree, f64::NAN)),
            (value, size) => (value.abs() > ZERO_TOLERANCE * size).then(|| (degree, value.signum())),
        })
    }
}

pub fn prove_unbounded(problem: &Problem, certificate: &Certificate, report: &mut Report) -> Result<(), Rejection> {
    let (Some(x), Some(ray)) = (&certificate.x, &certificate.ray) else {
        return Err(Rejection::NotProven("there is no point with a ray".into()));
    };
    let largest = ray.iter().fold(0.0, |largest: f64, r| largest.max(r.abs()));
    let slopes = ray.iter().map(|r| if r.abs() > NEGLIGIBLE * largest { r / largest } else { 0.0 });
    let one = Polynomial::line(1.0, 0.0);
    let z: Vec<_> = x.iter().zip(slopes).map(|(&start, slope)| Polynomial::line(start, slope)).chain([one]).collect();
    let linear = |row: &Row, sign: f64| Polynomial::sum(row.iter().map(|&(j, c)| (sign * c.middle, z[j], one)));
    let quadratic = |function: &Quadratic| Polynomial::sum(rows::terms(function).map(|(i, j, c)| (c, z[i], z[j])));

    // A constraint that is constant along the ray holds as it does at `x`.
    let feasible_start = problem.is_feasible(x[..].into());
    let ends_nonpositive = |p: Polynomial| match p.leading() {
        Some((0, sign)) if sign > 0.0 => feasible_start || p.0[0].0 <= FEASIBILITY_TOLERANCE * p.0[0].1,
        leading => leading.is_none_or(|(_, sign)| sign < 0.0),
    };
    let Rows { nonnegative, zero, cones } = Rows::new(problem);
    let axes = cones.iter().map(|cone| &cone[0]);
    let at_least_zero = nonnegative.iter().chain(&zero).chain(axes).map(|row| linear(row, -1.0));
    let squared_cones = cones.iter().map(|cone| {
        let lines = cone.iter().map(|row| linear(row, 1.0)).enumerate();
        Polynomial::sum(lines.map(|(r, line)| (if r == 0 { -1.0 } else { 1.0 }, line, line)))
    });
    let mut constraints = at_least_zero
        .chain(zero.iter().map(|row| linear(row, 1.0)))
        .chain(squared_cones)
        .chain(problem.quadratic_constraints().iter().map(quadratic));
    require(constraints.all(ends_nonpositive), || "the ray leaves the feasible set".into())?;

    for (i, ratio) in problem.ratios().iter().enumerate() {
        let leading = quadratic(&ratio.numerator).leading().zip(quadratic(&ratio.denominator).leading());
        let diverges = leading.is_some_and(|(f, g)| f.0 > g.0 && problem.sense().sign() * f.1 * g.1 < 0.0);
        require(diverges, || format!("ratio {i} does not improve without limit along the ray"))?;
    }
    report.tolerate(ZERO_TOLERANCE);
    Ok(())
}
