//! The optimum of a convex function or ratio, with the one leaf `f - level g - t (rows + cones + equalities)`.

use super::Denominator;
use super::attempts::{ATTEMPTS, Attempt};
use super::offers::{Flow, LEVEL_SHARE, Offers, leaf};
use super::sign::{self, Sign};
use super::work::is_large_and_sparse;
use crate::certificate::Node;
use crate::{Certificate, Status};
use qfrac_relax::convex::{Demand, Dual, Goal, Optimum, Outcome, Settled, Stage};

/// A level that the multipliers miss is lowered by this multiple of the shortfall.
const RETREAT: f64 = 1.5;

/// The largest of convex functions.
pub fn solve_largest(offers: &mut Offers<'_>, goal: &Goal) -> Flow {
    Search { goal, sign: None }.run(offers)
}

/// One ratio, with its program for each sign that the denominator may have.
pub fn solve_ratio(offers: &mut Offers<'_>, denominator: &Denominator, programs: &[(f64, Goal)]) -> Flow {
    let signs: Vec<f64> = programs.iter().map(|program| program.0).collect();
    let Some(sign) = sign::prove(offers, denominator, &signs)? else { return Flow::Continue(()) };
    let program = programs.iter().find(|program| program.0 == sign.sign);
    program.map_or(Flow::Continue(()), |(_, goal)| Search { goal, sign: Some(&sign) }.run(offers))
}

struct Search<'a> {
    goal: &'a Goal,
    /// Absent if the denominators are constant.
    sign: Option<&'a Sign>,
}

/// A leaf's multipliers, with its level and the lemma's multiplier.
struct Proof {
    settled: Settled,
    level: f64,
    lemma: f64,
}

impl Search<'_> {
    fn run(&self, offers: &mut Offers<'_>) -> Flow {
        let mut last: Option<Vec<f64>> = None;
        for attempt in ATTEMPTS {
            offers.go_on()?;
            let allowed = last.as_deref().map_or(0.0, |x| offers.gap.allowed(offers.value(x)));
            let Some(frame) = attempt.frame(last.as_deref(), allowed) else { continue };
            let stage = Stage::new(offers.set, self.goal, frame);
            last = match stage.solve(attempt.tolerance(offers.gap), offers.monitor) {
                Outcome::Optimum(optimum) if self.is_beyond_reach(offers, &optimum) => return Flow::Continue(()),
                Outcome::Optimum(optimum) => self.offer_optimum(offers, optimum, attempt)?.or(last),
                Outcome::Ray(ray) => last.or(offers.offer_ray(ray)?),
                Outcome::Empty(_) | Outcome::Failed => last.or(offers.centre()?),
            };
        }
        // The program of a ratio can have an optimum at `t = 0` although the set is empty.
        let Some(centre) = offers.centre()? else { return Flow::Continue(()) };
        let claim = offers.at(offers.limit(None), &centre);
        if claim.x.is_some() { offers.offer(claim) } else { Flow::Continue(()) }
    }

    /// Over a convex denominator the program finds only an optimum that is not positive. Where there is none, it ends
    /// at `t = 0`, and its point means nothing. A rough solve at an optimum of zero looks the same.
    fn is_beyond_reach(&self, offers: &Offers<'_>, optimum: &Optimum<'_>) -> bool {
        let is_curved =
            matches!(self.goal, Goal::Ratio { denominator, sign, .. } if *sign > 0.0 && !denominator.is_affine());
        let value = optimum.x.as_deref().map(|x| offers.value(x));
        let seems_positive = optimum.is_solved && value.is_some_and(|value| value > offers.gap.allowed(value));
        is_curved && seems_positive && !is_large_and_sparse(offers.problem)
    }

    /// Returns the iterate's point.
    fn offer_optimum(&self, offers: &mut Offers<'_>, optimum: Optimum<'_>, attempt: Attempt) -> Flow<Option<Vec<f64>>> {
        let x = optimum.x.map(|x| offers.clipped(x)).filter(|x| offers.value(x).is_finite());
        let polished = attempt != Attempt::First;
        if let Some(direction) = optimum.direction {
            let at_infinity = if self.sign.is_some() { offers.at_infinity(&direction, x.as_deref())? } else { None };
            if let Some((limit, far)) = at_infinity {
                let proof = self.proof(offers, &optimum.dual, limit, &far, polished);
                let mut claim = self.claim(offers, Status::NotAttained, &far, proof);
                claim.ray = Some(direction);
                offers.offer(claim)?;
            } else {
                offers.offer_ray(direction)?;
            }
        }
        let Some(x) = x else { return Flow::Continue(None) };
        let mut proof = self.proof(offers, &optimum.dual, offers.value(&x), &x, polished);
        let suffices = proof.settled.suffices();
        if optimum.stopped.is_none() || suffices {
            let copy = Proof { settled: proof.settled.clone(), ..proof };
            let claim = self.claim(offers, Status::Optimal, &x, copy);
            offers.offer(claim)?;
        }
        if !suffices {
            let status = offers.limit(optimum.stopped);
            let retreat = -RETREAT * proof.settled.margin / self.sign.map_or(1.0, |sign| sign.floor);
            (proof.level, proof.lemma) = (proof.level - retreat, proof.lemma + retreat);
            let is_weaker = proof.settled.is_paid();
            let claim = if is_weaker { self.claim(offers, status, &x, proof) } else { offers.at(status, &x) };
            offers.offer(claim)?;
        }
        if optimum.stopped.is_some() {
            return Flow::Break(());
        }
        if !optimum.is_solved {
            offers.centre()?;
        }
        Flow::Continue(Some(x))
    }

    /// The multipliers for a level half the gap below `value`, which the objective has at or near `x`.
    fn proof(&self, offers: &Offers<'_>, dual: &Dual<'_>, value: f64, x: &[f64], polished: bool) -> Proof {
        let depth = LEVEL_SHARE * offers.gap.allowed(value);
        let level = value - depth;
        let (Goal::Ratio { denominator, sign: bend, .. }, Some(sign)) = (self.goal, self.sign) else {
            let settled = dual.settle(Demand { level, slack: depth, polished, ..Demand::default() }, offers.monitor);
            return Proof { settled, level, lemma: 0.0 };
        };
        // The denominator's weight is `-(level + lemma)`, and a curved one must stay convex under it.
        let with_lemma = |lemma: f64, slack: f64| {
            let weight = -bend * (level + lemma);
            let demand = Demand { constant: -lemma * sign.floor, slack, polished, ..Demand::default() };
            let mut settled = dual.with_weight(1, weight).settle(demand, offers.monitor);
            if weight < 0.0 && !denominator.is_affine() {
                settled.unpaid = f64::INFINITY;
            }
            Proof { settled, level, lemma }
        };
        // Without the lemma the leaf has more room, but its slopes move with the level.
        let direct = with_lemma(0.0, depth * offers.problem.ratios()[0].denominator.value(x.into()).abs());
        if direct.settled.suffices() {
            return direct;
        }
        let solvers_level = -bend * dual.weights().get(1).copied().unwrap_or(0.0);
        let by_lemma = with_lemma((solvers_level - level).max(0.0), depth * sign.floor);
        if by_lemma.settled.suffices() || !direct.settled.is_paid() || by_lemma.settled.beats(&direct.settled) {
            by_lemma
        } else {
            direct
        }
    }

    fn claim(&self, offers: &Offers<'_>, status: Status, x: &[f64], proof: Proof) -> Certificate {
        let mut claim = offers.at(status, x);
        let weights = proof.settled.weights.clone();
        let mut leaf = leaf(proof.settled);
        leaf.level = Some(proof.level);
        match self.sign {
            Some(sign) => {
                sign.attach(&mut claim);
                leaf.weights = vec![1.0];
                leaf.lemmas.extend((proof.lemma > 0.0).then_some(proof.lemma));
            }
            None => {
                let constants = || offers.problem.ratios().iter().map(|ratio| ratio.denominator.constant);
                claim.signs = constants().map(|g| if g < 0.0 { -1 } else { 1 }).collect();
                leaf.weights = weights.iter().zip(constants()).map(|(weight, g)| weight.max(0.0) / g.abs()).collect();
            }
        }
        claim.bound = Some(offers.problem.sense().sign() * proof.level);
        claim.tree = vec![Node::Leaf(leaf.into())];
        claim
    }
}
