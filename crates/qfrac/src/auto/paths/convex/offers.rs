//! The candidates that every shape shares: points, empty sets, rays, and optima at infinity.

use super::attempts::{ATTEMPTS, Attempt};
use crate::certificate::{Factor, Leaf, Node};
use crate::{Certificate, Problem, Status};
use qfrac_model::{Gap, Monitor};
use qfrac_relax::convex::{Demand, Dual, Goal, Outcome, Set, Settled, Stage};
use std::ops::ControlFlow;

/// `Break` when the caller has its answer, or the monitor has stopped the solve.
pub type Flow<T = ()> = ControlFlow<(), T>;

/// The share of the gap by which the level lies below the value.
pub const LEVEL_SHARE: f64 = 0.5;
/// A far point is within this share of the gap of the value at infinity.
pub const FAR_SHARE: f64 = 0.25;
/// The powers of two that are tried as steps along a direction.
const STEPS: std::ops::Range<i32> = -20..200;
/// The share of a Farkas proof's margin that polishing may lose.
const FARKAS_SLACK: f64 = 0.1;

pub struct Offers<'a> {
    pub problem: &'a Problem,
    pub set: &'a Set,
    pub gap: Gap,
    pub monitor: &'a Monitor,
    accept: &'a mut dyn FnMut(Certificate) -> bool,
    /// The central point, once it has been sought.
    centre: Option<Option<Vec<f64>>>,
}

impl<'a> Offers<'a> {
    pub fn new(
        problem: &'a Problem,
        set: &'a Set,
        gap: Gap,
        monitor: &'a Monitor,
        accept: &'a mut dyn FnMut(Certificate) -> bool,
    ) -> Self {
        Self { problem, set, gap, monitor, accept, centre: None }
    }

    pub fn offer(&mut self, claim: Certificate) -> Flow {
        if (self.accept)(claim) { Flow::Break(()) } else { self.go_on() }
    }

    pub fn go_on(&self) -> Flow {
        if self.monitor.stop().is_some() { Flow::Break(()) } else { Flow::Continue(()) }
    }

    /// `sense * objective`.
    pub fn value(&self, x: &[f64]) -> f64 {
        self.problem.sense().sign() * self.problem.objective(x.into())
    }

    /// The point moved into its bounds.
    pub fn clipped(&self, mut x: Vec<f64>) -> Vec<f64> {
        let limits = self.problem.lower().into_iter().zip(self.problem.upper());
        x.iter_mut().zip(limits).for_each(|(x, (lower, upper))| *x = x.max(*lower).min(*upper));
        x
    }

    /// A claim with a point and its objective.
    pub fn at(&self, status: Status, x: &[f64]) -> Certificate {
        let mut claim = Certificate::new(status);
        claim.objective = Some(self.problem.objective(x.into())).filter(|value| value.is_finite());
        claim.x = claim.objective.map(|_| x.to_vec());
        claim
    }

    /// The status of a candidate that leaves the gap open.
    pub fn limit(&self, stopped: Option<Status>) -> Status {
        stopped.or(self.monitor.stop()).unwrap_or(Status::NumericalLimit)
    }

    /// A central point. If there seems to be none, the proofs of that are offered.
    pub fn centre(&mut self) -> Flow<Option<Vec<f64>>> {
        if self.centre.is_none() {
            self.centre = Some(self.seek_centre()?);
        }
        Flow::Continue(self.centre.clone().flatten())
    }

    fn seek_centre(&mut self) -> Flow<Option<Vec<f64>>> {
        let (goal, mut last) = (Goal::Largest(Vec::new()), None);
        for attempt in ATTEMPTS {
            self.go_on()?;
            let Some(frame) = attempt.frame(last.as_deref(), 0.0) else { continue };
            let stage = Stage::new(self.set, &goal, frame);
            match stage.solve(attempt.tolerance(self.gap), self.monitor) {
                Outcome::Empty(dual) => self.offer_empty(&dual)?,
                Outcome::Optimum(optimum) => {
                    last = optimum.x.map(|x| self.clipped(x)).or(last);
                    if optimum.is_solved && last.as_deref().is_some_and(|x| self.problem.is_feasible(x.into())) {
                        break;
                    }
                    // A solver that stalls on an empty set has often found the reason already.
                    if attempt != Attempt::First && !optimum.is_solved {
                        self.offer_empty(&optimum.dual)?;
                    }
                }
                Outcome::Ray(_) | Outcome::Failed => {}
            }
        }
        Flow::Continue(last)
    }

    /// The Farkas leaf: the multipliers leave a positive constant.
    fn offer_empty(&mut self, dual: &Dual<'_>) -> Flow {
        let slack = FARKAS_SLACK * dual.as_settled(Demand::default()).margin.abs();
        for keeps_idle in [true, false] {
            let settled = dual.settle(Demand { slack, keeps_idle, polished: true, ..Demand::default() }, self.monitor);
            let mut claim = Certificate::new(Status::Infeasible);
            claim.tree = vec![Node::Leaf(leaf(settled).into())];
            self.offer(claim)?;
        }
        Flow::Continue(())
    }

    /// Offers a ray from the centre, and returns that centre.
    pub fn offer_ray(&mut self, ray: Vec<f64>) -> Flow<Option<Vec<f64>>> {
        let centre = self.centre()?;
        if centre.is_some() {
            let mut claim = Certificate::new(Status::Unbounded);
            (claim.x, claim.ray) = (centre.clone(), Some(ray));
            self.offer(claim)?;
        }
        Flow::Continue(centre)
    }

    /// The first point along a direction from the centre that is `wanted`.
    pub fn along(&mut self, direction: &[f64], wanted: impl Fn(&Self, &[f64]) -> bool) -> Flow<Option<Vec<f64>>> {
        let Some(centre) = self.centre()? else { return Flow::Continue(None) };
        for x in steps(&centre, direction) {
            self.go_on()?;
            if wanted(self, &x) {
                return Flow::Continue(Some(x));
            }
        }
        Flow::Continue(None)
    }

    /// If the ratio has a limit along the direction that beats the iterate `x`: that limit, and a point close to it.
    pub fn at_infinity(&mut self, direction: &[f64], x: Option<&[f64]>) -> Flow<Option<(f64, Vec<f64>)>> {
        let ratio = &self.problem.ratios()[0];
        let growth = |function: &crate::Quadratic| {
            let square: f64 = function.quad.entries().map(|(i, j, c)| c * direction[i] * direction[j]).sum();
            (square, function.lin.dot(&ndarray::aview1(direction)))
        };
        let (f, g) = (growth(&ratio.numerator), growth(&ratio.denominator));
        let limits = [f.0 / g.0, f.1 / g.1].map(|limit| self.problem.sense().sign() * limit);
        // Rounding hides which degree leads, so each is tried.
        for limit in limits.into_iter().filter(|limit| limit.is_finite()) {
            if x.is_some_and(|x| self.value(x) <= limit) {
                continue;
            }
            let near = limit..=limit + FAR_SHARE * self.gap.allowed(limit);
            let is_near = |offers: &Self, x: &[f64]| near.contains(&offers.value(x));
            let stays_near = |offers: &Self, x: &[f64]| {
                let size = x.iter().zip(direction).filter(|(_, d)| **d != 0.0).map(|(x, d)| (x / d).abs());
                let step = size.fold(0.0, f64::max);
                let further = || x.iter().zip(direction).map(|(x, d)| x + step * d).collect::<Vec<_>>();
                is_near(offers, x) && is_near(offers, &further())
            };
            if let Some(far) = self.along(direction, stays_near)? {
                return Flow::Continue(Some((limit, far)));
            }
        }
        Flow::Continue(None)
    }
}

/// Points ever further along a direction.
pub fn steps(from: &[f64], direction: &[f64]) -> impl Iterator<Item = Vec<f64>> {
    let at = move |step: f64| from.iter().zip(direction).map(|(x, d)| x + step * d).collect();
    STEPS.map(move |power| at(f64::from(power).exp2()))
}

/// The leaf `functions - t * (rows + cones + equalities)`, with no weight yet.
pub fn leaf(settled: Settled) -> Leaf {
    let mut leaf = Leaf::default();
    leaf.products = vec![(Factor::row(0), settled.factor)];
    (leaf.quadratics, leaf.singular) = (settled.quadratics, settled.is_singular);
    leaf
}
