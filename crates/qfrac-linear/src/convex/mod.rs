//! Bounds from a convex quadratic function below `f - level g`, for one dense ratio over linear constraints.
//!
//! The function is proven convex once for each level. A box then costs a few sweeps of a tableau, and its proof is
//! one tangent.

mod axes;
mod diagonal;
mod program;
mod shape;

pub use axes::axes;
pub use shape::switches;

use crate::branching::{Probe, Relaxed};
use crate::deduce::Refuted;
use crate::model::Model;
use crate::work::Work;
use program::{Program, Rows, Solved};
use qfrac_model::certificate::{Bowl, End, Fact};
use qfrac_verify::rules::{Bounds, Interval};
use shape::{Shape, Switch};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// A box is solved again after a better point, at most this often.
const MAX_SOLVES: usize = 12;
/// The perspectives are tuned for at most this many rounds, until they change by less than this share.
const MAX_TUNINGS: usize = 8;
const TUNED: f64 = 0.05;
/// Deeper boxes have lower prices than the root, and an `a` that is too large costs far more than one too small.
const BELOW_ROOT: f64 = 0.78;
/// A variable's scale is its width, up to this many times its size.
const WIDEST: f64 = 100.0;

/// The shapes that a search has proven.
#[derive(Default)]
pub struct Shapes(Mutex<Proven>);

#[derive(Default)]
struct Proven {
    bowls: Vec<Bowl>,
    latest: Option<Arc<Current>>,
    /// A level at which no shape was found.
    failed: Option<f64>,
    /// The `a` of each switch in the latest shape.
    lifts: Vec<f64>,
    /// The point at which they were tuned, until a search for points has had it. No axis's secant has drawn it off.
    hint: Option<Vec<f64>>,
}

struct Current {
    bowl: usize,
    shape: Shape,
    rows: Rows,
}

impl Shapes {
    fn proven(&self) -> MutexGuard<'_, Proven> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn bowls(&self) -> Vec<Bowl> {
        self.proven().bowls.clone()
    }

    /// A shape that serves at this level. Over a constant denominator any does.
    fn at(&self, model: &Model, level: f64, bounds: &Bounds) -> Option<Arc<Current>> {
        let (mut proven, g) = (self.proven(), &model.ratios[0].1);
        let is_wanted = level.is_finite() && !(g.linear.is_empty() && g.products.is_empty());
        let level = if is_wanted { level } else { 0.0 };
        let is_stale = proven.latest.as_ref().is_none_or(|latest| {
            is_wanted && (level < latest.shape.level || latest.bowl == 0 && level != latest.shape.level)
        });
        if is_stale && proven.failed != Some(level) && proven.renew(model, level, bounds).is_none() {
            proven.failed = Some(level);
        }
        proven.latest.clone()
    }
}

impl Proven {
    /// The first box is the root's, and gives the scales.
    fn renew(&mut self, model: &Model, level: f64, bounds: &Bounds) -> Option<()> {
        let scale = |j: usize| match (bounds.0[j].high - bounds.0[j].low, model.units[j].max(bounds.anchor(j).abs())) {
            (width, size) if width.is_normal() => width.min(WIDEST * size),
            (_, size) => size,
        };
        let scales = self
            .latest
            .as_ref()
            .map_or_else(|| (0..model.n()).map(scale).collect(), |latest| latest.rows.scales.clone());
        let (rows, switches) = (Rows::new(model, scales), switches(model));
        let plain = Shape::new(model, level, &rows.scales, &switches)?;
        let shape = self.tune(model, &plain, &rows, &switches);
        let (bowl, shape) = [shape, plain]
            .into_iter()
            .find_map(|shape| Some((model.facts.adopt(&shape.bowl(&rows.scales)).ok()?, shape)))?;
        self.bowls.push(shape.bowl(&rows.scales));
        self.latest = Some(Arc::new(Current { bowl, shape, rows }));
        Some(())
    }

    /// At the perspective's optimum a switched `x` is `z sqrt(price / d)`, where `price` is what `z` costs in the
    /// objective and the other rows. That is the best `a`, and the prices come from the last solve.
    fn tune(&mut self, model: &Model, plain: &Shape, rows: &Rows, switches: &[Switch]) -> Shape {
        let lifted = |lifts: &[f64]| {
            let mut shape = plain.clone();
            switches.iter().zip(lifts).for_each(|(switch, &a)| shape.lift(switch, a, &rows.scales));
            shape
        };
        if !switches.iter().any(|switch| plain.diagonal[switch.x] > 0.0) {
            return plain.clone();
        }
        let mut secants = model.whole.clone();
        let first_axis = model.n() - model.given.axes.len();
        for round in 0..MAX_TUNINGS {
            let shape = lifted(&self.lifts);
            let solved = Program::new(model, &shape, rows).solve(model, &shape, rows, &model.whole, &secants);
            let Solved::Optimal { x, weights, .. } = solved else { break };
            // Splits will close the axes' gaps, so here they get tangents.
            let lacks_tangents = round == 0 && first_axis < model.n();
            (first_axis..model.n()).for_each(|s| secants.0[s] = Interval::exact(x[s]));
            self.hint = Some(x.clone());
            let mut prices = &plain.slopes / &ndarray::aview1(&rows.scales);
            let is_own = |i: usize| switches.iter().any(|switch| model.equalities + switch.inequality == i);
            for i in (0..weights.len()).filter(|&i| weights[i] != 0.0 && !is_own(i)) {
                model.constraints[i].function.linear.iter().for_each(|&(j, c)| prices[j] += weights[i] * c);
            }
            let used: Vec<_> = switches.iter().map(|switch| x[switch.x]).filter(|&x| x > 0.0).collect();
            let typical = 2.0 * used.iter().sum::<f64>() / used.len().max(1) as f64;
            let next = |(k, switch): (usize, &Switch)| {
                let best = (prices[switch.z] / plain.diagonal[switch.x]).sqrt() * rows.scales[switch.x];
                self.lifts.get(k).map_or(typical, |&old| best.max(0.5 * old)).min(switch.most)
            };
            let next: Vec<_> = switches.iter().enumerate().map(next).collect();
            let change: f64 = next.iter().zip(&self.lifts).map(|(new, old)| (new - old).abs()).sum();
            let is_tuned = !self.lifts.is_empty() && change <= TUNED * next.iter().sum::<f64>();
            if !lacks_tangents {
                self.lifts = next;
                if is_tuned {
                    break;
                }
            }
        }
        lifted(&self.lifts.iter().map(|a| BELOW_ROOT * a).collect::<Vec<_>>())
    }
}

/// One thread's program, for the shape that it last used.
#[derive(Default)]
pub struct Convex(Option<(Arc<Current>, Program)>);

impl Convex {
    /// Bounds the box, and chooses its split.
    pub fn run(&mut self, work: &mut Work<'_>) -> Result<(), Refuted> {
        let model = work.narrowing.model;
        work.narrowing.propagate()?;
        for _ in 0..MAX_SOLVES {
            let Some(current) = model.shapes.at(model, work.narrowing.level, &work.narrowing.bounds) else { break };
            let (hint, level) = (model.shapes.proven().hint.take(), work.narrowing.level);
            hint.inspect(|x| work.points.suggest(x, &work.narrowing.bounds));
            work.narrowing.level = work.points.level();
            if work.narrowing.level < level {
                continue;
            }
            if self.0.as_ref().is_none_or(|(old, _)| old.bowl != current.bowl) {
                let program = Program::new(model, &current.shape, &current.rows);
                self.0 = Some((current, program));
            }
            self.relax(work)?;
            let has_better_point = work.look_for_a_point();
            work.narrowing.propagate()?;
            if work.monitor.stop().is_some() || !(has_better_point || work.has_lost_its_point()) {
                break;
            }
        }
        let bounds = work.narrowing.bounds.clone();
        let probe: Probe<'_> = &mut |end: End, value: f64| {
            let mut part = bounds.clone();
            part.narrow(end, value);
            match self.solve(model, &part) {
                Solved::Optimal { value, .. } => Some(value),
                Solved::Infeasible { .. } => Some(f64::INFINITY),
                Solved::Failed => None,
            }
        };
        work.choose_branch(Some(probe));
        Ok(())
    }

    fn solve(&mut self, model: &Model, bounds: &Bounds) -> Solved {
        let Some((current, program)) = &mut self.0 else { return Solved::Failed };
        program.solve(model, &current.shape, &current.rows, bounds, bounds)
    }

    fn relax(&mut self, work: &mut Work<'_>) -> Result<(), Refuted> {
        let (model, level) = (work.narrowing.model, work.narrowing.level);
        work.relaxed = None;
        let (x, value, weights) = match self.solve(model, &work.narrowing.bounds) {
            Solved::Optimal { x, value, weights } => (x, value, weights),
            unsolved => {
                if let Solved::Infeasible { weights } = unsolved {
                    work.narrowing.apply(&Rows::sum(model, &weights))?;
                }
                // The solver's trouble is with rows that leave a single point, and there any tangent will do.
                work.origin = None;
                ((0..model.n()).map(|j| work.narrowing.bounds.anchor(j)).collect(), 0.0, Vec::new())
            }
        };
        let Some((current, _)) = &self.0 else { return Ok(()) };
        let (Current { bowl, shape, rows }, (_, g, floor)) = (&**current, &model.ratios[0]);
        let is_constant = g.linear.is_empty() && g.products.is_empty();
        let trial = if is_constant && level.is_finite() { level } else { shape.level.min(level) };
        let mut sum = Rows::sum(model, &weights);
        sum.push((
            1.0,
            Fact::Tangent(*bowl, trial, x.iter().copied().enumerate().filter(|entry| entry.1 != 0.0).collect()),
        ));

        let errors = shape.errors(&work.narrowing.bounds, &rows.scales, &x);
        let rate = g.value(&x).max(*floor);
        work.take_relaxed(Relaxed { columns: Vec::new(), x, errors, level: shape.level, value, rate });
        let least = work.narrowing.least(&sum);
        work.take_sum(sum, trial, least)
    }
}
