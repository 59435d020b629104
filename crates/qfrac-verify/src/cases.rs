//! A feasible set that is taken apart at intervals which single variables avoid or near a denominator's zero, or cut
//! down by a symmetry or to the box that matters.

use crate::boxes::{MAX_PENDING, is_between, open_boxes};
use crate::domain::{Cut, normalised};
use crate::exact::{Rational, is_negative, is_positive, rational, symmetry};
use crate::leaf::Rationals;
use crate::report::{Rejection, Report, require};
use crate::{rows, shape, tree};
use ndarray::Array1;
use qfrac_model::certificate::{Case, End, Hole};
use qfrac_model::{Certificate, Domain, Problem, Status};
use std::rc::Rc;

/// Each case that restates the problem holds a copy of it.
const MAX_RESTATED: usize = 200;

/// A part of the claim that is still to be proven.
#[derive(Clone)]
struct Part {
    problem: Rc<Problem>,
    bounds: Bounds,
    level: Option<f64>,
}

/// Proves `sense * objective >= level` in each case or, without a level, that each is empty.
pub fn prove(problem: &Problem, cases: &[Case], level: Option<f64>, report: &mut Report) -> Result<(), Rejection> {
    let mut signs = cases.iter().filter_map(|case| match case {
        Case::Proof(proof) | Case::Within(_, proof) => Some(&proof.signs),
        _ => None,
    });
    let first = signs.find(|signs| !signs.is_empty());
    let are_alike = problem.domain() == Domain::Positive || signs.all(|signs| signs.is_empty() || Some(signs) == first);
    require(are_alike, || "the cases' denominators differ in sign".into())?;
    let restated = cases.iter().filter(|case| matches!(case, Case::Scale(_) | Case::Near(..))).count();
    require(restated <= MAX_RESTATED, || format!("over {MAX_RESTATED} cases restate the problem"))?;

    // The next part is the last.
    let mut pending = vec![Part::new(problem.clone(), level)];
    for (k, case) in cases.iter().enumerate() {
        let ended = || Rejection::Malformed("the tree of cases has ended before this node".into());
        let parts = pending.pop().ok_or_else(ended).and_then(|part| part.take(case, report));
        pending.extend(parts.map_err(|fault| fault.at(format_args!("cases[{k}]")))?.into_iter().rev());
        let has_room = pending.len().saturating_mul(2 * problem.n()) <= MAX_PENDING;
        require(has_room, || format!("the pending cases take over {MAX_PENDING} numbers"))?;
    }
    require(pending.is_empty(), || "a case is missing, so they do not cover the feasible set".into())
}

impl Part {
    fn new(problem: Problem, level: Option<f64>) -> Self {
        Self { bounds: (problem.lower().to_owned(), problem.upper().to_owned()), problem: Rc::new(problem), level }
    }

    fn stated(&self) -> Result<Problem, Rejection> {
        let bounded = self.problem.to_builder().lower(self.bounds.0.clone()).upper(self.bounds.1.clone());
        bounded.build().map_err(|error| Rejection::Malformed(error.to_string()))
    }

    /// Checks one case, and returns the parts that it leaves, in order.
    fn take(self, case: &Case, report: &mut Report) -> Result<Vec<Self>, Rejection> {
        let refusal = |cause: &str| Rejection::NotProven(cause.into());
        shape::case(&self.problem, case)?;
        Ok(match *case {
            Case::Hole(ref hole) => {
                is_avoided(&self.problem, hole)?;
                self.sides(hole.variable, hole.below, hole.above)
            }
            Case::Between(j, below, above) => {
                is_between(self.problem.whole_variables(), j, below, above)?;
                self.sides(j, Some(below), Some(above))
            }
            Case::Symmetry(ref motion) => {
                let fixed = symmetry::fix(&self.problem, motion, &self.bounds.0, &self.bounds.1);
                let bounds = fixed.ok_or_else(|| refusal("this motion could not be shown to change nothing"))?.into();
                vec![Self { bounds, ..self }]
            }
            Case::Scale(size) => {
                let problem =
                    normalised(&self.stated()?, size).ok_or_else(|| refusal("the scale of x cannot be fixed so"))?;
                vec![Self::new(problem, self.level)]
            }
            Case::Near(i, constant) => {
                let cut =
                    Cut::new(&self.stated()?, i, constant).ok_or_else(|| refusal("the domain cannot be cut so"))?;
                let level = self.level.map(|level| cut.numerator_level(level));
                vec![Self::new(cut.near, level), Self::new(cut.far, self.level)]
            }
            Case::Within(ref ends, ref proof) => vec![self.within(ends, proof, report)?],
            Case::Proof(ref proof) => {
                let part = self.stated()?;
                shape::check(&part, proof)?;
                tree::prove(
                    &part,
                    proof,
                    self.level.filter(|_| proof.status != Status::Infeasible),
                    false,
                    Rationals::Unlimited,
                    report,
                )?;
                Vec::new()
            }
            _ => return Err(Rejection::Malformed("this kind of case is unknown".into())),
        })
    }

    /// The part with these ends, once every point that matters is proven to lie within them.
    fn within(mut self, ends: &[(End, f64)], proof: &Certificate, report: &mut Report) -> Result<Self, Rejection> {
        let part = self.stated()?;
        shape::check(&part, proof)?;
        let open = open_boxes(&part, proof, self.level, report)?;
        for &(end, value) in ends {
            let j = end.variable();
            let follows = open.iter().all(|bounds| end.inwards() * bounds.at(end) >= end.inwards() * value);
            require(follows, || format!("the bound on variable {j} does not follow"))?;
            match end {
                End::Lower(_) => self.bounds.0[j] = self.bounds.0[j].max(value),
                End::Upper(_) => self.bounds.1[j] = self.bounds.1[j].min(value),
            }
        }
        Ok(self)
    }

    /// The side below an interval of variable `j`, then the side above.
    fn sides(&self, j: usize, below: Option<f64>, above: Option<f64>) -> Vec<Self> {
        let side = |lower: f64, upper: f64| {
            let mut part = self.clone();
            (part.bounds.0[j], part.bounds.1[j]) = (lower.max(self.bounds.0[j]), upper.min(self.bounds.1[j]));
            part
        };
        let below = below.map(|below| side(f64::NEG_INFINITY, below));
        below.into_iter().chain(above.map(|above| side(above, f64::INFINITY))).collect()
    }
}

type Bounds = (Array1<f64>, Array1<f64>);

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
