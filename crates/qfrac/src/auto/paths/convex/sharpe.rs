//! The largest `k h(z)^2 / G(z)`, for a linear form `h` and a nonnegative form `G`.
//!
//! On the side `h >= 0` this is the convex problem of minimising `G` on a slice `h = c`. At its optimum `w`,
//! `2 G w = v h + p`, where `p` is a sum of weighted rows. With `b = 2 c / v`, which is `c^2 / G(w)`,
//!
//! ```text
//! -h^2 + b G - (2 / v) h p  =  b G(z - w h / c)  >=  0
//! ```
//!
//! and that is the leaf. The gap goes to the lemma `G >= floor t^2`, which gives `t` the curvature that it lacks.

use super::Denominator;
use super::attempts::{ATTEMPTS, Attempt};
use super::offers::{Flow, LEVEL_SHARE, Offers};
use super::sign::{self, Sign};
use crate::certificate::{Factor, Leaf, Node};
use crate::{Certificate, Status};
use qfrac_relax::convex::{Demand, Dual, Goal, Outcome, Stage};

/// The share of the level's distance from the value that goes to the lemma.
const LEMMA_SHARE: f64 = 0.5;
/// A direction's variance below this share of its terms is zero.
const RISKLESS: f64 = 1e-12;

/// A region on which `h`, or `-h`, is nonnegative.
struct Side {
    goal: Goal,
    /// That form as a sum of rows.
    form: Factor,
}

/// `weight` is `k`, and `form` has the coefficients of `h` with its constant last.
pub fn solve(offers: &mut Offers<'_>, denominator: &Denominator, weight: f64, form: &[f64]) -> Flow {
    let Some(sign) = sign::prove(offers, denominator, &[denominator.curvature])? else { return Flow::Continue(()) };
    let forms = [form.to_vec(), form.iter().map(|a| -a).collect()];
    let side = |form: &Vec<f64>, rows: Factor| Side {
        goal: Goal::Slice { square: denominator.convex.clone(), form: form.clone() },
        form: rows,
    };
    let (split, sides) = match forms.iter().find_map(|form| Some(side(form, from_bounds(offers, form)?))) {
        Some(only) => (None, vec![only]),
        None => {
            let t_first = form[form.len() - 1..].iter().chain(&form[..form.len() - 1]).copied().collect();
            let row = Factor::row(offers.set.first_split());
            (Some(Node::Split(t_first)), forms.iter().map(|form| side(form, row.clone())).collect())
        }
    };
    let search = Search { sign, weight, split, sides };
    let mut last = None;
    for attempt in ATTEMPTS {
        offers.go_on()?;
        last = search.attempt(offers, attempt, last.as_deref())?.or(last);
    }
    offers.centre()?;
    Flow::Continue(())
}

/// The form as a sum of bounds and `t`, if they keep it nonnegative.
fn from_bounds(offers: &Offers<'_>, form: &[f64]) -> Option<Factor> {
    let (t, lower, upper) = (offers.problem.n(), offers.problem.lower(), offers.problem.upper());
    let (mut rows, mut least) = (Vec::new(), form[t]);
    for (j, &a) in form[..t].iter().enumerate().filter(|term| *term.1 != 0.0) {
        rows.push((offers.set.bound_row(j, a)?, a.abs()));
        least += a * if a > 0.0 { lower[j] } else { upper[j] };
    }
    rows.extend((least > 0.0).then_some((0, least)));
    (least >= 0.0).then(|| Factor::new(rows, Vec::new()))
}

struct Search {
    sign: Sign,
    weight: f64,
    split: Option<Node>,
    sides: Vec<Side>,
}

/// A point that may be the best, the value that it stands for, and its direction if that lies at infinity.
struct Best {
    value: f64,
    x: Vec<f64>,
    ray: Option<Vec<f64>>,
}

impl Search {
    /// Solves each side, offers what follows, and returns the best point.
    fn attempt(&self, offers: &mut Offers<'_>, attempt: Attempt, last: Option<&[f64]>) -> Flow<Option<Vec<f64>>> {
        let Some(frame) = attempt.frame(last, 0.0) else { return Flow::Continue(None) };
        let stages: Vec<_> = self.sides.iter().map(|side| Stage::new(offers.set, &side.goal, frame)).collect();
        let (mut duals, mut points, mut stopped) = (Vec::new(), Vec::new(), None);
        for stage in &stages {
            match stage.solve(attempt.tolerance(offers.gap), offers.monitor) {
                Outcome::Optimum(optimum) => {
                    points.extend(best_of(offers, optimum.x, optimum.direction)?);
                    duals.push(optimum.dual);
                    stopped = stopped.or(optimum.stopped);
                }
                Outcome::Empty(dual) => duals.push(dual),
                Outcome::Ray(_) | Outcome::Failed => {}
            }
        }
        if points.is_empty() {
            // The form is zero on the whole set, or the set is empty.
            points.extend(offers.centre()?.map(|x| Best { value: offers.value(&x), x, ray: None }));
        }
        points.retain(|point| point.value.is_finite());
        let Some(best) = points.into_iter().min_by(|a, b| a.value.total_cmp(&b.value)) else {
            return Flow::Continue(None);
        };
        if duals.len() == self.sides.len() && stopped.is_none() {
            let claim = self.claim(offers, &best, &duals, attempt != Attempt::First);
            offers.offer(claim)?;
        } else {
            let claim = offers.at(offers.limit(stopped), &best.x);
            offers.offer(claim)?;
        }
        if stopped.is_some() { Flow::Break(()) } else { Flow::Continue(Some(best.x)) }
    }

    fn claim(&self, offers: &Offers<'_>, best: &Best, duals: &[Dual<'_>], polished: bool) -> Certificate {
        let depth = LEVEL_SHARE * offers.gap.allowed(best.value);
        let (level, lemma) = (best.value - depth, LEMMA_SHARE * depth);
        let mut claim = offers.at(if best.ray.is_some() { Status::NotAttained } else { Status::Optimal }, &best.x);
        (claim.bound, claim.ray) = (Some(offers.problem.sense().sign() * level), best.ray.clone());
        self.sign.attach(&mut claim);
        claim.tree.extend(self.split.clone());
        for (side, dual) in self.sides.iter().zip(duals) {
            // In the multipliers' units `G(w)` is `v c / 2`. A slope `r` on `t` is borne up to about
            // `2 (lemma / level) sqrt(floor G(w))`.
            let (v, share) = (dual.form_multiplier(), lemma / level.abs());
            let least_square = 0.25 * v * v * level.abs() / self.weight;
            let constant = -share * (self.sign.floor * least_square).sqrt();
            let demand = Demand { constant, slack: share * least_square, polished, ..Demand::default() };
            let settled = dual.settle(demand, offers.monitor);
            let mut leaf = Leaf::default();
            (leaf.level, leaf.weights, leaf.lemmas) = (Some(level), vec![1.0], vec![lemma]);
            leaf.singular = settled.is_singular;
            if settled.form > 0.0 {
                leaf.products = vec![(side.form.clone(), scaled(settled.factor, 2.0 * self.weight / settled.form))];
            }
            claim.tree.push(Node::Leaf(leaf.into()));
        }
        claim
    }
}

/// What a side's iterate stands for. If it lies at infinity, in a direction without variance, that ray is offered.
fn best_of(offers: &mut Offers<'_>, x: Option<Vec<f64>>, direction: Option<Vec<f64>>) -> Flow<Option<Best>> {
    let x = x.map(|x| offers.clipped(x));
    if let Some(direction) = direction {
        let g = &offers.problem.ratios()[0].denominator;
        let terms = || g.quad.entries().map(|(i, j, c)| c * direction[i] * direction[j]);
        if terms().sum::<f64>().abs() <= RISKLESS * terms().map(f64::abs).sum::<f64>() {
            offers.offer_ray(direction)?;
        } else if let Some((value, far)) = offers.at_infinity(&direction, x.as_deref())? {
            return Flow::Continue(Some(Best { value, x: far, ray: Some(direction) }));
        }
    }
    Flow::Continue(x.map(|x| Best { value: offers.value(&x), x, ray: None }))
}

fn scaled(mut factor: Factor, scale: f64) -> Factor {
    factor.rows.iter_mut().chain(&mut factor.equalities).for_each(|term| term.1 *= scale);
    factor.cones.iter_mut().flat_map(|cone| &mut cone.1).for_each(|y| *y *= scale);
    factor
}
