//! The worst of several ratios over affine denominators, by the method of Crouzeix, Ferland and Schaible (1985).
//!
//! From a point `y` and a level just below its value, each step minimises the convex function
//!
//! ```text
//! max_i  sign_i (sense f_i - level g_i) / |g_i(y)|
//! ```
//!
//! A negative minimum gives a better point, and the multipliers of a positive one prove the level.
//! Where there is no minimum, the solver's ray is only a little better, so the levels are found by bisection.

use super::attempts::{ATTEMPTS, Attempt};
use super::offers::{FAR_SHARE, Flow, LEVEL_SHARE, Offers, leaf, steps};
use super::{Denominator, sign};
use crate::certificate::Node;
use crate::{Certificate, Quadratic, Status};
use qfrac_relax::convex::{Demand, Dual, Function, Goal, Optimum, Outcome, Stage};

/// The steps converge superlinearly, or else halve the gap.
const MAX_STEPS: usize = 60;
/// Until some level holds, each ray's gain is sought again this many times over.
const GALLOP: f64 = 4.0;
/// The search ends once the value has fallen to this many times its first size.
const RUNAWAY: f64 = 1e12;
/// A step has gained if it lowers the value by this share of the gap.
const LEAST_GAIN: f64 = 0.1;

pub fn solve(offers: &mut Offers<'_>, denominators: &[(Denominator, Vec<f64>)]) -> Flow {
    let Some(premises) = prove_signs(offers, denominators)? else { return Flow::Continue(()) };
    let Some(x) = offers.centre()?.filter(|x| offers.value(x).is_finite()) else { return Flow::Continue(()) };
    let mut search = Search { premises, value: offers.value(&x), x, ray: None, held: f64::NEG_INFINITY, reach: 0.0 };
    let (mut failures, floor) = (0, -RUNAWAY * search.value.abs().max(1.0));
    for _ in 0..MAX_STEPS {
        offers.go_on()?;
        let Some(&attempt) = ATTEMPTS.get(failures) else { break };
        if search.held.is_infinite() && search.value < floor {
            // The objective may fall without limit along a curve. A point this far out would only mislead what follows.
            return Flow::Continue(());
        }
        failures += usize::from(!search.step(offers, attempt)?);
    }
    let is_confined = search.held.is_finite() || search.ray.is_none();
    if is_confined { offers.offer(search.best(offers, offers.limit(None))) } else { Flow::Continue(()) }
}

/// A certificate that has only the signs and their lemmas.
fn prove_signs(offers: &mut Offers<'_>, denominators: &[(Denominator, Vec<f64>)]) -> Flow<Option<Certificate>> {
    let mut premises = Certificate::new(Status::Optimal);
    for (denominator, signs) in denominators {
        let g = &offers.problem.ratios()[denominator.index].denominator;
        if g.is_constant() {
            premises.signs.push(if g.constant < 0.0 { -1 } else { 1 });
            continue;
        }
        let Some(sign) = sign::prove(offers, denominator, signs)? else { return Flow::Continue(None) };
        sign.attach(&mut premises);
    }
    Flow::Continue(Some(premises))
}

struct Search {
    premises: Certificate,
    /// The best point.
    x: Vec<f64>,
    /// Its value; or the limit along the ray, if that is lower.
    value: f64,
    /// The ray with the lowest limit, and the point that it starts from.
    ray: Option<(Vec<f64>, Vec<f64>)>,
    /// The highest level that seemed to hold.
    held: f64,
    /// How far below the value the next level lies, if that is beyond the gap.
    reach: f64,
}

impl Search {
    /// Solves one program. Returns whether that narrowed the range of the optimum.
    fn step(&mut self, offers: &mut Offers<'_>, attempt: Attempt) -> Flow<bool> {
        let (before, allowed) = (self.value, offers.gap.allowed(self.value));
        let is_probe = self.reach > LEVEL_SHARE * allowed;
        let level = before - std::mem::take(&mut self.reach).max(LEVEL_SHARE * allowed);
        let from = self.x.clone();
        let sizes: Vec<f64> =
            offers.problem.ratios().iter().map(|ratio| ratio.denominator.value(from[..].into()).abs()).collect();
        let (Some(goal), Some(frame)) = (self.goal(offers, level, &sizes), attempt.frame(Some(&from), allowed)) else {
            return Flow::Continue(false);
        };
        let has_gained = |search: &Self| before - search.value > LEAST_GAIN * allowed;
        match Stage::new(offers.set, &goal, frame).solve(attempt.tolerance(offers.gap), offers.monitor) {
            Outcome::Optimum(optimum) => {
                self.keep_point(offers, &optimum)?;
                if self.value > level {
                    self.offer_level(offers, &optimum.dual, level, &sizes, attempt)?;
                    self.held = self.held.max(level);
                    self.reach = if has_gained(self) { 0.0 } else { 0.5 * (self.value - self.held) };
                }
                return Flow::Continue(is_probe || has_gained(self));
            }
            Outcome::Ray(ray) => match limit_along(offers, &from, &ray) {
                Some(limit) if limit < before => {
                    (self.value, self.ray) = (limit, Some((ray, from)));
                    self.reach = (0.5 * (limit - self.held)).min(GALLOP * (before - limit));
                }
                Some(_) => {}
                None => drop(offers.offer_ray(ray)?),
            },
            Outcome::Empty(_) | Outcome::Failed => {}
        }
        Flow::Continue(has_gained(self))
    }

    fn goal(&self, offers: &Offers<'_>, level: f64, sizes: &[f64]) -> Option<Goal> {
        let sense = offers.problem.sense().sign();
        let functions = offers.problem.ratios().iter().zip(&self.premises.signs).zip(sizes);
        let functions = functions.map(|((ratio, &sign), size)| {
            let mut difference = ratio.numerator.scaled(sense);
            difference.lin.scaled_add(-level, &ratio.denominator.lin);
            difference.constant -= level * ratio.denominator.constant;
            Function::new(&difference, Some(f64::from(sign) / size).filter(|f| f.is_normal())?, offers.monitor)
        });
        functions.collect::<Option<_>>().map(Goal::Largest)
    }

    /// Keeps a program's point if it is better.
    fn keep_point(&mut self, offers: &mut Offers<'_>, optimum: &Optimum<'_>) -> Flow {
        if optimum.stopped.is_some() {
            return offers.offer(self.best(offers, offers.limit(optimum.stopped)));
        }
        let found = optimum.x.clone().map(|x| offers.clipped(x));
        if let Some(x) = found.filter(|x| optimum.is_solved || offers.problem.is_feasible(x[..].into()))
            && offers.value(&x) < offers.value(&self.x)
        {
            (self.value, self.x) = (self.value.min(offers.value(&x)), x);
        }
        Flow::Continue(())
    }

    /// Offers the best point, with the leaf that a program's multipliers make for its level.
    fn offer_level(
        &self,
        offers: &mut Offers<'_>,
        dual: &Dual<'_>,
        level: f64,
        sizes: &[f64],
        attempt: Attempt,
    ) -> Flow {
        let demand = Demand { slack: self.value - level, polished: attempt != Attempt::First, ..Demand::default() };
        let settled = dual.settle(demand, offers.monitor);
        let weights = settled.weights.iter().zip(sizes).map(|(weight, size)| weight.max(0.0) / size).collect();
        let mut leaf = leaf(settled);
        (leaf.weights, leaf.level) = (weights, Some(level));
        let status = if offers.gap.is_closed(self.value, level) { Status::Optimal } else { offers.limit(None) };
        let mut claim = self.best(offers, status);
        (claim.signs, claim.lemmas) = (self.premises.signs.clone(), self.premises.lemmas.clone());
        (claim.bound, claim.tree) = (Some(offers.problem.sense().sign() * level), vec![Node::Leaf(leaf.into())]);
        offers.offer(claim)
    }

    /// The claim of the best point; or of one far along the ray, if that is better.
    fn best(&self, offers: &Offers<'_>, status: Status) -> Certificate {
        let near = self.value + FAR_SHARE * offers.gap.allowed(self.value);
        let far = self.ray.as_ref().filter(|_| offers.value(&self.x) > near).and_then(|(ray, from)| {
            let status = if status == Status::Optimal { Status::NotAttained } else { status };
            let mut claim = offers.at(status, &steps(from, ray).find(|x| offers.value(x) <= near)?);
            claim.ray = Some(ray.clone());
            Some(claim)
        });
        far.unwrap_or_else(|| offers.at(status, &self.x))
    }
}

/// The limit of `sense * objective` along a ray on which the numerators are affine, if it is finite.
fn limit_along(offers: &Offers<'_>, x: &[f64], ray: &[f64]) -> Option<f64> {
    let slope = |function: &Quadratic| {
        let curved: f64 = function.quad.entries().map(|(i, j, c)| c * (x[i] * ray[j] + x[j] * ray[i])).sum();
        curved + function.lin.dot(&ndarray::aview1(ray))
    };
    let limits = offers.problem.ratios().iter().map(|ratio| {
        let (f, g) = (&ratio.numerator, &ratio.denominator);
        let limit = slope(f) / slope(g);
        offers.problem.sense().sign() * if limit.is_nan() { f.value(x.into()) / g.value(x.into()) } else { limit }
    });
    limits.reduce(f64::max).filter(|limit| limit.is_finite())
}
