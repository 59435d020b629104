//! What the path accepts. The tests that read only diagonals and minors come before any factorisation.

use super::work::is_large_and_sparse;
use super::{Convex, Denominator, Shape, sign};
use crate::{Problem, Ratio};
use qfrac_model::Monitor;
use qfrac_relax::convex::{Function, Goal, Set, as_square, curvature_sign};

/// Accepts bounds, equalities, inequalities, cones and convex quadratic constraints, with one of these objectives.
/// Each is stated for a minimisation with a positive denominator.
///
/// - The largest of convex numerators over constants.
/// - The largest of convex numerators over affine denominators.
/// - A convex numerator over a concave denominator whose curved variables lie between bounds. A proof follows if
///   the optimum is not negative.
/// - A convex numerator that is negative somewhere, over a convex denominator. A proof follows if the optimum is
///   not positive. A large, sparse problem may have any convex numerator, since it may fit exactly.
/// - Minus a squared affine form, over a denominator that is nowhere negative, without quadratic constraints.
pub fn recognise<'a>(problem: &'a Problem, monitor: &Monitor) -> Option<Convex<'a>> {
    let curvatures = problem.ratios().iter().map(|ratio| curvature_sign(&ratio.numerator.quad));
    let curvatures: Vec<f64> = curvatures.collect::<Option<_>>()?;
    let may_be_convex = |h: &crate::Quadratic| curvature_sign(&h.quad).is_some_and(|curvature| curvature >= 0.0);
    problem.quadratic_sides().iter().all(may_be_convex).then_some(())?;
    let shape = match problem.ratios() {
        ratios if ratios.iter().all(|ratio| ratio.denominator.is_constant()) => largest(problem, &curvatures, monitor)?,
        [ratio] => single(problem, ratio, curvatures[0], monitor)?,
        _ => worst(problem, &curvatures, monitor)?,
    };
    Some(Convex { problem, set: Set::new(problem, monitor)?, shape })
}

fn largest(problem: &Problem, curvatures: &[f64], monitor: &Monitor) -> Option<Shape> {
    let factors = || problem.ratios().iter().map(|ratio| problem.sense().sign() / ratio.denominator.constant);
    factors()
        .zip(curvatures)
        .all(|(factor, curvature)| factor.is_normal() && factor * curvature >= 0.0)
        .then_some(())?;
    let functions =
        problem.ratios().iter().zip(factors()).map(|(r, factor)| Function::new(&r.numerator, factor, monitor));
    Some(Shape::Largest(Goal::Largest(functions.collect::<Option<_>>()?)))
}

fn worst(problem: &Problem, curvatures: &[f64], monitor: &Monitor) -> Option<Shape> {
    problem.ratios().iter().all(|ratio| ratio.denominator.is_affine()).then_some(())?;
    let with_signs = |(index, ratio): (usize, &Ratio)| {
        let is_possible = |&sign: &f64| {
            let factor = problem.sense().sign() * sign;
            factor * curvatures[index] >= 0.0
                && sign::least_in_box(problem, &ratio.denominator, -sign) < 0.0
                && Function::new(&ratio.numerator, factor, monitor).is_some()
        };
        let signs: Vec<f64> = [1.0, -1.0].into_iter().filter(is_possible).collect();
        let convex = Function::new(&ratio.denominator, 1.0, monitor)?;
        (!signs.is_empty()).then_some((Denominator { index, curvature: 0.0, convex }, signs))
    };
    problem.ratios().iter().enumerate().map(with_signs).collect::<Option<_>>().map(Shape::Worst)
}

/// One ratio, whose numerator has the curvature `above`.
fn single(problem: &Problem, ratio: &Ratio, above: f64, monitor: &Monitor) -> Option<Shape> {
    let (sense, curvature) = (problem.sense().sign(), curvature_sign(&ratio.denominator.quad)?);
    let turn = if curvature < 0.0 { -1.0 } else { 1.0 };
    let denominator =
        || Some(Denominator { index: 0, curvature, convex: Function::new(&ratio.denominator, turn, monitor)? });
    if sense * curvature * above < 0.0
        && problem.quadratic_sides().is_empty()
        && let Some((weight, form)) = as_square(&ratio.numerator)
        && let Some(denominator) = denominator().filter(|denominator| denominator.convex.is_nonnegative(monitor))
    {
        return Some(Shape::Sharpe { denominator, weight: weight.abs(), form });
    }
    let is_possible = |&sign: &f64| match curvature * sign {
        0.0 => sign::least_in_box(problem, &ratio.denominator, -sign) < 0.0,
        bend => bend > 0.0 || sign::is_boxed(problem, &ratio.denominator),
    };
    let signs: Vec<f64> =
        [1.0, -1.0].into_iter().filter(|sign| sense * sign * above >= 0.0).filter(is_possible).collect();
    let denominator = (!signs.is_empty()).then(denominator)??;
    let program = |sign: f64| {
        let bend = curvature * sign;
        (bend >= 0.0 || !denominator.convex.is_nonnegative(monitor)).then_some(())?;
        let numerator = Function::new(&ratio.numerator, sense * sign, monitor)?;
        (bend <= 0.0 || is_large_and_sparse(problem) || !numerator.is_nonnegative(monitor)).then_some(())?;
        let (denominator, bend) = match bend {
            0.0 => (Function::new(&ratio.denominator, sign, monitor)?, 1.0),
            _ => (denominator.convex.clone(), bend),
        };
        Some((sign, Goal::Ratio { numerator, denominator, sign: bend }))
    };
    let programs: Vec<_> = signs.into_iter().filter_map(program).collect();
    (!programs.is_empty()).then_some(Shape::Ratio { denominator, programs })
}
