//! The claim that a denominator is zero at a feasible point, or takes both signs.

use super::point::{self, ExactPoint, SURFACE_TOLERANCE};
use super::{Rational, approximate, bilinear, gradient_rows, is_negative};
use crate::point::{Settled, Settler, prove_feasible};
use crate::report::{Rejection, Report, require};
use ndarray::{Axis, array, aview1};
use qfrac_model::{Certificate, Domain, Problem, Quadratic};

/// The zero must lie this near `x`, absolutely or relatively.
const NEAR: f64 = 1e-6;
const NO_ZERO: &str = "no denominator is zero at x, or changes sign between x and opposite";

pub fn prove_ill_posed(problem: &Problem, certificate: &Certificate, report: &mut Report) -> Result<(), Rejection> {
    require(problem.domain() == Domain::All, || "a zero does not count in a positive domain".into())?;
    let x = certificate.x.as_deref().ok_or_else(|| Rejection::NotProven("there is no point".into()))?;
    let settled = prove_feasible(problem, "x", x, report)?;
    let opposite = certificate.opposite.as_ref().map(|x| prove_feasible(problem, "opposite", x, report)).transpose()?;
    let is_possible = opposite.is_some() || problem.ratios().iter().any(|ratio| may_vanish_near(&ratio.denominator, x));
    require(is_possible, || NO_ZERO.into())?;
    let first = point::near(problem, &settled, &[]);
    let second = opposite.and_then(|opposite| point::near(problem, &opposite, &[]));

    let mut denominators = problem.ratios().iter().map(|ratio| &ratio.denominator);
    let is_on_surface = denominators.find_map(|g| match (&first, &second) {
        (Some(first), _) if value(g, first).is_zero() => Some(first.is_on_surface),
        (Some(first), Some(second)) if is_negative(&(value(g, first) * value(g, second))) => {
            Some(first.is_on_surface || second.is_on_surface)
        }
        _ => zero_near(problem, g, x, &settled).map(|zero| zero.is_on_surface),
    });
    if is_on_surface == Some(true) {
        report.tolerate(SURFACE_TOLERANCE);
    }
    require(is_on_surface.is_some(), || NO_ZERO.into())
}

pub fn value(function: &Quadratic, point: &ExactPoint) -> Rational {
    bilinear(function, &point.z, &point.z)
}

/// An affine function is zero on a plane, and a quadratic one that keeps its sign is zero where it is stationary.
pub fn zero_near(problem: &Problem, g: &Quadratic, x: &[f64], settled: &Settled) -> Option<ExactPoint> {
    may_vanish_near(g, x).then_some(())?;
    let zero = if g.is_affine() {
        let on_plane = problem.to_builder().equalities(g.lin.clone().insert_axis(Axis(0)), array![-g.constant]);
        let on_plane = on_plane.build().ok()?;
        point::near(&on_plane, &Settler::new(&on_plane).settle_unscaled(x.into())?, &[])?
    } else {
        point::near(problem, settled, &gradient_rows(g))?
    };
    let is_near = x.iter().zip(&zero.z).all(|(x, z)| (x - approximate(z)).abs() <= NEAR * x.abs().max(1.0));
    (is_near && value(g, &zero).is_zero()).then_some(zero)
}

/// A quick test in doubles, which spares the rationals where the function is plainly not near zero.
fn may_vanish_near(g: &Quadratic, x: &[f64]) -> bool {
    let (x, reach) = (aview1(x), aview1(x).mapv(|entry| NEAR * entry.abs().max(1.0)));
    let curved: f64 = g.quad.entries().map(|(i, j, c)| c.abs() * reach[i] * reach[j]).sum();
    let (value, terms) = g.value_and_size(x);
    value.abs() <= 2.0 * (g.gradient(x).abs().dot(&reach) + curved + NEAR * NEAR * terms)
}
