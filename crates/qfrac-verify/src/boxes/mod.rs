//! A proof that narrows and splits the box of the variables' bounds, checked in interval arithmetic with no tolerance.
//!
//! Every feasible point that beats the claim stays inside the current box or one that is still pending, and each leaf
//! shows that its box has none. To audit it, read `interval`, `facts`, `polynomial`, and then the walk here.

mod facts;
mod interval;
mod polynomial;

pub use facts::{Facts, Signed};
pub use interval::Interval;
pub use polynomial::{Bounds, Expansion, Part, Polynomial};

use crate::report::{Rejection, Report, require};
use facts::finite;
use qfrac_model::certificate::{End, Fact, Step, Sum};
use qfrac_model::{Certificate, Problem, Quadratic};

/// The most numbers that the pending boxes may hold.
const MAX_PENDING: usize = 100_000_000;

impl Bounds {
    /// The problem's own.
    pub fn of(problem: &Problem) -> Self {
        Self(problem.lower().iter().zip(problem.upper()).map(|(&low, &high)| Interval { low, high }).collect())
    }
}

impl Signed {
    /// Of a constant that is not zero.
    pub fn constant(denominator: &Quadratic) -> Option<Self> {
        let value = denominator.constant;
        (denominator.is_constant() && value != 0.0).then(|| Self { sign: value.signum(), least: value.abs() })
    }
}

/// The problem of minimising `sign` times denominator `i`.
pub fn floor_problem(problem: &Problem, i: usize, sign: f64) -> Option<Problem> {
    let signed = problem.ratios().get(i)?.denominator.scaled(sign);
    problem.same_constraints().ratio(signed, Quadratic::constant(problem.n(), 1.0)).build().ok()
}

/// Proves `sense * objective >= level` on the feasible set or, without a level, that the set is empty.
pub fn prove(
    problem: &Problem,
    certificate: &Certificate,
    level: Option<f64>,
    report: &mut Report,
) -> Result<(), Rejection> {
    let ratios = if level.is_some() { problem.ratios().len() } else { 0 };
    let signs = (0..ratios).map(|i| prove_sign(problem, certificate, i, report)).collect::<Result<Vec<_>, _>>()?;
    walk(problem, &signs, &certificate.boxes, level.unwrap_or(f64::INFINITY), report)
}

fn prove_sign(problem: &Problem, proof: &Certificate, i: usize, report: &mut Report) -> Result<Signed, Rejection> {
    let claimed = proof.signs.get(i).map(|&sign| f64::from(sign));
    let unproven = || Rejection::NotProven(format!("nothing proves the sign of denominator {i}"));
    if let Some(signed) = Signed::constant(&problem.ratios()[i].denominator) {
        return claimed.is_none_or(|sign| sign == signed.sign).then_some(signed).ok_or_else(unproven);
    }
    let floor = proof.floors.iter().find(|floor| floor.ratio == i && floor.least > 0.0);
    let (floor, sign) = floor.zip(claimed).ok_or_else(unproven)?;
    let minimised = floor_problem(problem, i, sign).ok_or_else(unproven)?;
    walk(&minimised, &[Signed { sign: 1.0, least: 1.0 }], &floor.proof.boxes, finite(floor.least)?, report)
        .map_err(|fault| fault.at(format_args!("the floor of denominator {i}")))?;
    Ok(Signed { sign, least: floor.least })
}

fn walk(problem: &Problem, signs: &[Signed], steps: &[Step], level: f64, report: &mut Report) -> Result<(), Rejection> {
    let mut walk = Walk { facts: Facts::new(problem, signs), level, pending: vec![Bounds::of(problem)] };
    for (k, step) in steps.iter().enumerate() {
        walk.take(step).map_err(|fault| fault.at(format_args!("boxes[{k}]")))?;
        report.leaves += usize::from(matches!(step, Step::Leaf(_)));
    }
    require(walk.pending.is_empty(), || "a leaf is missing, so the boxes do not cover the feasible set".into())
}

struct Walk {
    facts: Facts,
    level: f64,
    /// The boxes that are still to be refuted, the current one last.
    pending: Vec<Bounds>,
}

impl Walk {
    fn take(&mut self, step: &Step) -> Result<(), Rejection> {
        let ended = || Rejection::Malformed("the proof has ended before this step".into());
        let mut bounds = self.pending.pop().ok_or_else(ended)?;
        match step {
            Step::Leaf(sum) => {
                let is_positive = self.add_up(sum, &bounds)?.expand(&bounds).least() > 0.0;
                return require(is_positive, || "the sum could not be shown to be positive in the box".into());
            }
            Step::Narrow(sum, ends) => self.narrow(sum, ends, &mut bounds)?,
            Step::Enclose(radius, sums) => self.enclose(finite(*radius)?, sums, &mut bounds)?,
            Step::Split(j, value) => {
                let (j, value) = (self.facts.variable(*j)?, finite(*value)?);
                self.split(&mut bounds, (End::Upper(j), value), (End::Lower(j), value))?;
            }
            Step::Either(k) => {
                let pair = self.facts.complementary(*k)?.filter(|pair| pair.iter().all(|&j| bounds.0[j].low == 0.0));
                let [i, j] = pair.ok_or_else(|| Rejection::NotProven("neither variable need be zero".into()))?;
                self.split(&mut bounds, (End::Upper(i), 0.0), (End::Upper(j), 0.0))?;
            }
            _ => return Err(Rejection::Malformed("this kind of step is unknown".into())),
        }
        self.pending.push(bounds);
        Ok(())
    }

    fn add_up(&self, sum: &Sum, bounds: &Bounds) -> Result<Polynomial, Rejection> {
        let supports = |(_, fact): &(f64, Fact)| !matches!(fact, Fact::Ratio(_, level) if *level < self.level);
        require(sum.iter().all(supports), || "a level does not support the claim".into())?;
        self.facts.add_up(sum, bounds)
    }

    fn narrow(&self, sum: &Sum, ends: &[(End, f64)], bounds: &mut Bounds) -> Result<(), Rejection> {
        let polynomial = self.add_up(sum, bounds)?;
        let expansion = polynomial.expand(bounds);
        for &(end, value) in ends {
            let j = self.facts.variable(end.variable())?;
            require(expansion.excludes(end, finite(value)?), || format!("the bound on variable {j} does not follow"))?;
            bounds.narrow(end, value);
        }
        Ok(())
    }

    fn enclose(&self, radius: f64, sums: &[(End, Sum)], bounds: &mut Bounds) -> Result<(), Rejection> {
        let ends: Vec<_> = sums.iter().map(|entry| entry.0).collect();
        for (end, sum) in sums {
            let j = self.facts.variable(end.variable())?;
            let holds = self.add_up(sum, bounds)?.expand(bounds).encloses(*end, &ends, radius);
            require(holds && bounds.at(*end).is_infinite(), || format!("the radius does not follow for variable {j}"))?;
        }
        ends.into_iter().for_each(|end| bounds.narrow(end, -end.inwards() * radius));
        Ok(())
    }

    /// Goes on with the first part, and leaves the second pending.
    fn split(&mut self, bounds: &mut Bounds, first: (End, f64), second: (End, f64)) -> Result<(), Rejection> {
        let has_room = self.pending.len().saturating_mul(2 * bounds.0.len()) < MAX_PENDING;
        require(has_room, || format!("the pending boxes take over {MAX_PENDING} numbers"))?;
        let mut other = bounds.clone();
        other.narrow(second.0, second.1);
        self.pending.push(other);
        bounds.narrow(first.0, first.1);
        Ok(())
    }
}
