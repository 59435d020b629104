//! The claim that the objective has no limit as a denominator falls to zero, in a positive domain.
//!
//! On the segment `p + s (x - p)` from the pole `p` to a feasible `x`, each function is a polynomial in `s`, and its
//! lowest term decides for small `s`. Rows and cones hold on the segment as they do at its ends.

use super::point::{self, ExactPoint};
use super::ray::{Polynomial, combined};
use super::zero::{value, zero_near};
use super::{Rational, is_negative, is_positive, rational, size};
use crate::point::prove_feasible;
use crate::report::{Rejection, Report, require};
use crate::rows;
use qfrac_model::{Certificate, Domain, Problem, Quadratic};

/// A square that was multiplied out in doubles can be negative by this share of its terms. That makes no pole.
const ROUNDING: f64 = 1e-12;

pub fn prove(problem: &Problem, certificate: &Certificate, report: &mut Report) -> Result<(), Rejection> {
    require(problem.domain() == Domain::Positive, || "only a positive domain has poles".into())?;
    let lacking = || Rejection::NotProven("there is no point with a pole".into());
    let (x, pole) = certificate.x.as_deref().zip(certificate.opposite.as_deref()).ok_or_else(lacking)?;
    let closure = problem.to_builder().domain(Domain::All).build().map_err(|e| Rejection::Malformed(e.to_string()))?;
    let inside = point::near(problem, &prove_feasible(problem, "x", x, report)?, &[]).ok_or_else(lacking)?;
    let settled = prove_feasible(&closure, "opposite", pole, report)?;

    let zero_of = |g: &Quadratic| {
        let given = point::near(&closure, &settled, &[]).filter(|given| value(g, given).is_zero());
        given.or_else(|| zero_near(&closure, g, pole, &settled))
    };
    let mut zeros = problem.ratios().iter().filter_map(|ratio| zero_of(&ratio.denominator));
    report.has_pole = zeros.any(|zero| falls_towards(problem, &zero, &inside) == Some(true));
    require(report.has_pole, || "the objective does not improve without limit from x towards opposite".into())
}

/// The lowest power of `s` that occurs, and its coefficient.
fn lowest(polynomial: Polynomial) -> Option<(usize, Rational)> {
    polynomial.0.into_iter().enumerate().find(|term| !term.1.is_zero())
}

/// The magnitudes of the terms in a function's coefficient of `s^power`.
fn terms_at(function: &Quadratic, power: usize, p: &[Rational], d: &[Rational]) -> f64 {
    let pair = |i: usize, j: usize| match power {
        0 => size(&p[i]) * size(&p[j]),
        _ => size(&p[i]) * size(&d[j]) + size(&d[i]) * size(&p[j]),
    };
    rows::terms(function).map(|(i, j, c)| c.abs() * pair(i, j)).sum()
}

fn falls_towards(problem: &Problem, pole: &ExactPoint, inside: &ExactPoint) -> Option<bool> {
    let d: Vec<_> = inside.z.iter().zip(&pole.z).map(|(x, p)| x - p).collect();
    let along = |function| lowest(Polynomial::of(function, &pole.z, &d));
    let is_feasible = !(pole.is_on_surface || inside.is_on_surface)
        && problem.integer().iter().all(|&j| d[j].is_zero())
        && problem.quadratic_sides().iter().all(|h| along(h).is_none_or(|term| is_negative(&term.1)));

    // Each ratio's leading term in `1 / s`.
    let terms = problem.ratios().iter().map(|ratio| {
        let (below, g) = along(&ratio.denominator).filter(|term| is_positive(&term.1))?;
        let growing = along(&ratio.numerator).filter(|term| term.0 <= below);
        let is_rounding = |(above, f): &(usize, Rational)| {
            *above < below && size(f) <= ROUNDING * terms_at(&ratio.numerator, *above, &pole.z, &d)
        };
        (!growing.as_ref().is_some_and(is_rounding)).then_some(())?;
        Some(
            growing.map_or((0, Rational::ZERO), |(above, f)| (below - above, rational(problem.sense().sign()) * f / g)),
        )
    });
    let (power, factor) = combined(problem, terms.collect::<Option<_>>()?);
    Some(is_feasible && power > 0 && is_negative(&factor))
}
