//! A feasible set that is taken apart at intervals which single variables avoid, or cut down by a symmetry.

use crate::exact::{Rational, is_negative, is_positive, rational, symmetry};
use crate::report::{Rejection, Report, require};
use crate::{rows, shape, tree};
use ndarray::Array1;
use qfrac_model::Problem;
use qfrac_model::certificate::{Case, Hole};

/// Proves `sense * objective >= level` in each case or, without a level, that each is empty.
pub fn prove(problem: &Problem, cases: &[Case], level: Option<f64>, report: &mut Report) -> Result<(), Rejection> {
    let mut signs =
        cases.iter().filter_map(|case| if let Case::Proof(proof) = case { Some(&proof.signs) } else { None });
    let first = signs.find(|signs| !signs.is_empty());
    require(signs.all(|signs| signs.is_empty() || Some(signs) == first), || {
        "the cases' denominators differ in sign".into()
    })?;
    // The bounds of the parts that are still to come, the next one last.
    let mut pending = vec![(problem.lower().to_owned(), problem.upper().to_owned())];
    for (k, case) in cases.iter().enumerate() {
        let checked = match (pending.pop(), case) {
            (Some(bounds), Case::Hole(hole)) => is_avoided(problem, hole).map(|()| pending.extend(sides(hole, bounds))),
            (Some((lower, upper)), Case::Symmetry(motion)) => {
                let fixed = symmetry::fix(problem, motion, &lower, &upper).map(|[lower, upper]| (lower, upper));
                let refusal = || Rejection::NotProven("this motion could not be shown to change nothing".into());
                fixed.map(|bounds| pending.push(bounds)).ok_or_else(refusal)
            }
            (Some((lower, upper)), Case::Proof(proof)) => {
                let part = problem.to_builder().lower(lower).upper(upper).build();
                let part = part.map_err(|error| Rejection::Malformed(error.to_string()));
                part.and_then(|part| {
                    shape::check(&part, proof).and_then(|()| tree::prove(&part, proof, level, false, report))
                })
            }
            _ => Err(Rejection::Malformed("the tree of cases has ended before this node".into())),
        };
        checked.map_err(|fault| fault.at(format_args!("cases[{k}]")))?;
    }
    require(pending.is_empty(), || "a case is missing, so they do not cover the feasible set".into())
}

type Bounds = (Array1<f64>, Array1<f64>);

/// The side above the hole, then the side below.
fn sides(hole: &Hole, (lower, upper): Bounds) -> impl Iterator<Item = Bounds> {
    let (j, mut raised, mut lowered) = (hole.variable, lower.clone(), upper.clone());
    raised[j] = hole.above.map_or(lower[j], |above| above.max(lower[j]));
    lowered[j] = hole.below.map_or(upper[j], |below| below.min(upper[j]));
    hole.above.map(|_| (raised, upper)).into_iter().chain(hole.below.map(|_| (lower, lowered)))
}

/// Proves that the constraint `a x^2 + b x + c <= 0` fails throughout the hole.
fn is_avoided(problem: &Problem, hole: &Hole) -> Result<(), Rejection> {
    let (j, t) = (hole.variable, problem.n());
    let [mut a, mut b, mut c] = [Rational::ZERO; 3];
    for (i, k, coefficient) in rows::terms(&problem.quadratic_sides()[hole.quadratic]) {
        require([i, k].iter().all(|&entry| entry == j || entry == t), || "the constraint has other variables".into())?;
        *[&mut a, &mut b, &mut c][usize::from(i == t) + usize::from(k == t)] += rational(coefficient);
    }
    let fails_at = |x: f64| !is_negative(&((&a * rational(x) + &b) * rational(x) + &c));
    let slope = |x: f64| rational(2.0) * &a * rational(x) + &b;
    let fails_within = match (hole.below, hole.above) {
        (Some(below), Some(above)) => is_negative(&a) && fails_at(below) && fails_at(above),
        (Some(below), None) => is_positive(&a) && fails_at(below) && !is_negative(&slope(below)),
        (None, Some(above)) => is_positive(&a) && fails_at(above) && !is_positive(&slope(above)),
        (None, None) => false,
    };
    require(fails_within, || "the constraint does not forbid the whole hole".into())
}
