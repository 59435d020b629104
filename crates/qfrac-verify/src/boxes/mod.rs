//! A proof that narrows and splits the box of the variables' bounds, checked in interval arithmetic with no tolerance.
//!
//! Every feasible point that beats the claim stays inside the current box or one that is still pending, and each leaf
//! shows that its box has none. To audit it, read `extension`, `interval`, `facts`, `polynomial`, `bowl`, `lattice`, and then the walk here.

mod bowl;
mod extension;
mod facts;
mod interval;
mod lattice;
mod polynomial;

pub use extension::{Premises, with_constraint, with_equality};
pub use facts::{Facts, Signed};
pub use interval::Interval;
pub use lattice::Lattice;
pub use polynomial::{Bounds, Expansion, Part, Polynomial};

use crate::report::{Rejection, Report, require};
use facts::finite;
use qfrac_model::certificate::{End, Floor, Step, Sum};
use qfrac_model::{Certificate, Domain, Problem, Quadratic, Status};

/// The most numbers that the pending boxes may hold.
pub const MAX_PENDING: usize = 50_000_000;

impl Bounds {
    /// The problem's own.
    pub fn of(problem: &Problem) -> Self {
        Self(problem.lower().iter().zip(problem.upper()).map(|(&low, &high)| Interval { low, high }).collect())
    }
}

impl Signed {
    /// What a positive domain gives without a proof.
    pub const OPEN: Self = Self { sign: 1.0, least: 0.0 };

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

/// The problem of minimising `sense` times ratio `i`.
pub fn range_problem(problem: &Problem, i: usize) -> Option<Problem> {
    let ratio = problem.ratios().get(i)?;
    let builder = problem.same_constraints().domain(problem.domain());
    builder.ratio(ratio.numerator.scaled(problem.sense().sign()), ratio.denominator.clone()).build().ok()
}

/// Proves `sense * objective >= level` on the feasible set or, without a level, that the set is empty.
pub fn prove(
    problem: &Problem,
    certificate: &Certificate,
    level: Option<f64>,
    report: &mut Report,
) -> Result<(), Rejection> {
    let open = open_boxes(problem, certificate, level, report)?;
    require(open.is_empty(), || "a leaf is missing, so the boxes do not cover the feasible set".into())
}

/// Boxes that hold each feasible point below the level or, without a level, each feasible point.
pub fn open_boxes(
    problem: &Problem,
    certificate: &Certificate,
    level: Option<f64>,
    report: &mut Report,
) -> Result<Vec<Bounds>, Rejection> {
    let ratios = if level.is_some() || !certificate.signs.is_empty() { problem.ratios().len() } else { 0 };
    let signs = (0..ratios).map(|i| prove_sign(problem, certificate, i, report)).collect::<Result<_, _>>()?;
    for (r, range) in certificate.ranges.iter().enumerate() {
        prove_floor(range_problem(problem, range.ratio), range, report)
            .map_err(|fault| fault.at(format_args!("ranges[{r}]")))?;
    }
    let ranges = certificate.ranges.iter().map(|range| (range.ratio, range.least)).collect();
    let facts = Facts::new(problem, &Premises { signs, ranges, axes: certificate.axes.clone() });
    let facts =
        facts.ok_or_else(|| Rejection::Malformed("a range, a floor or an axis does not fit the problem".into()))?;
    for (k, bowl) in certificate.bowls.iter().enumerate() {
        facts.adopt(bowl).map_err(|fault| fault.at(format_args!("bowls[{k}]")))?;
    }

    let level = level.map_or(f64::INFINITY, |level| Lattice::of(&facts).map_or(level, |lattice| lattice.below(level)));
    let mut walk = Walk { pending: vec![facts.whole_box()], facts, level };
    for (k, step) in certificate.boxes.iter().enumerate() {
        walk.take(step).map_err(|fault| fault.at(format_args!("boxes[{k}]")))?;
        report.leaves += usize::from(matches!(step, Step::Leaf(_) | Step::Indivisible(_)));
    }
    Ok(walk.pending)
}

fn prove_sign(problem: &Problem, proof: &Certificate, i: usize, report: &mut Report) -> Result<Signed, Rejection> {
    let claimed = proof.signs.get(i).map(|&sign| f64::from(sign));
    let unproven = || Rejection::NotProven(format!("nothing proves the sign of denominator {i}"));
    let is_positive = problem.domain() == Domain::Positive;
    if let Some(signed) =
        Signed::constant(&problem.ratios()[i].denominator).filter(|own| own.sign > 0.0 || !is_positive)
    {
        return claimed.is_none_or(|sign| sign == signed.sign).then_some(signed).ok_or_else(unproven);
    }
    let floor = proof.floors.iter().find(|floor| floor.ratio == i && floor.least > 0.0);
    let Some((floor, sign)) = floor.zip(claimed) else {
        return (is_positive && claimed == Some(1.0)).then_some(Signed::OPEN).ok_or_else(unproven);
    };
    prove_floor(floor_problem(problem, i, sign), floor, report)
        .map_err(|fault| fault.at(format_args!("the floor of denominator {i}")))?;
    Ok(Signed { sign, least: floor.least })
}

/// A floor's problem has one ratio, and a denominator's has no denominator, so this recursion ends.
fn prove_floor(minimised: Option<Problem>, floor: &Floor, report: &mut Report) -> Result<(), Rejection> {
    let minimised = minimised.ok_or_else(|| Rejection::Malformed("there is no such ratio".into()))?;
    require(floor.proof.ranges.is_empty(), || "it has ranges of its own".into())?;
    crate::shape::check(&minimised, &floor.proof)?;
    // A bound that holds only to a backward error is no premise.
    let tolerant = report.tolerant_leaves;
    let level = Some(finite(floor.least)?).filter(|_| floor.proof.status != Status::Infeasible);
    crate::prove_level(&minimised, &floor.proof, level, crate::Rationals::Unlimited, report)?;
    require(report.tolerant_leaves == tolerant, || "it holds only to a tolerance".into())
}

/// Proves that variable `j` avoids the numbers strictly between the two.
pub fn is_between(is_whole: &[bool], j: usize, below: f64, above: f64) -> Result<(), Rejection> {
    require(is_whole.get(j) == Some(&true), || format!("variable {j} need not be whole"))?;
    // This difference of whole numbers is exact if it is 1, and rounds to no less than 2 if it is more.
    require(finite(above)?.ceil() - finite(below)?.floor() <= 1.0, || "the split skips a whole number".into())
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
            Step::Leaf(_) if bounds.0.iter().any(|interval| interval.low > interval.high) => return Ok(()),
            Step::Leaf(sum) => {
                let least = self.add_up(sum, &bounds)?.expand(&bounds).least();
                let is_refuted = least > 0.0 || (least == 0.0 && self.facts.is_strict(sum));
                return require(is_refuted, || "the sum could not be shown to be positive in the box".into());
            }
            &Step::Indivisible(i) => {
                return require(self.facts.is_indivisible(i)?, || "the equality may have a whole solution".into());
            }
            &Step::Between(j, below, above) => {
                is_between(&self.facts.is_whole, j, below, above)?;
                self.split(&mut bounds, (End::Upper(j), below), (End::Lower(j), above))?;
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
        let mut levels = sum.iter().filter_map(|(_, fact)| self.facts.level(fact));
        require(levels.all(|level| level >= self.level), || "a level does not support the claim".into())?;
        self.facts.add_up(sum, bounds)
    }

    fn narrow(&self, sum: &Sum, ends: &[(End, f64)], bounds: &mut Bounds) -> Result<(), Rejection> {
        let polynomial = self.add_up(sum, bounds)?;
        let expansion = polynomial.expand(bounds);
        for &(end, value) in ends {
            let j = self.facts.variable(end.variable())?;
            require(expansion.excludes(end, finite(value)?), || format!("the bound on variable {j} does not follow"))?;
            self.facts.narrow(bounds, end, value);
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
        ends.into_iter().for_each(|end| self.facts.narrow(bounds, end, -end.inwards() * radius));
        Ok(())
    }

    /// Goes on with the first part, and leaves the second pending.
    fn split(&mut self, bounds: &mut Bounds, first: (End, f64), second: (End, f64)) -> Result<(), Rejection> {
        let has_room = self.pending.len().saturating_mul(2 * bounds.0.len()) < MAX_PENDING;
        require(has_room, || format!("the pending boxes take over {MAX_PENDING} numbers"))?;
        let mut other = bounds.clone();
        self.facts.narrow(&mut other, second.0, second.1);
        self.pending.push(other);
        self.facts.narrow(bounds, first.0, first.1);
        Ok(())
    }
}
