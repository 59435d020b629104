//! The work on one box: propagate, solve the relaxation, look for a point, tighten, and choose a split.

use crate::branching::{self, Branch, History};
use crate::deduce::{Narrowing, Refuted};
use crate::model::Model;
use crate::program::Program;
use crate::simplex::{Basis, Simplex, Solved};
use crate::{cuts, tighten};
use qfrac_model::Monitor;
use qfrac_model::certificate::{Fact, Step, Sum};
use qfrac_verify::rules::Bounds;
use std::sync::Arc;

/// Rounds of tightening by linear programs at the root, and at the depths that have any.
const ROOT_ROUNDS: usize = 6;
const ROUNDS: usize = 1;
/// Those depths are the first two and the multiples of this.
const TIGHTENING_PERIOD: usize = 4;
/// A box is solved again, at most this often, if its curved variables have lost this share of their widths on average.
const MAX_SOLVES: usize = 10;
const SHRUNK: f64 = 0.1;
/// Cuts are added for at most this many rounds, while each round closes this share of what is left to the level.
const CUT_ROUNDS: usize = 12;
const CUT_PROGRESS: f64 = 0.05;
/// A bound retreats by these shares of its terms in turn, until it can be proven.
const RETREATS: [f64; 3] = [1e-12, 1e-9, 1e-6];

/// Where the search keeps its points.
pub trait Points {
    /// The level that a box must reach to be closed; infinity while there is no point. It never rises.
    fn level(&self) -> f64;

    /// Takes the relaxed point of a box.
    fn suggest(&self, x: &[f64], bounds: &Bounds);
}

/// An open box.
pub struct Node {
    pub bounds: Bounds,
    pub depth: usize,
    /// The variables whose bounds have moved since the last propagation.
    moved: Vec<usize>,
    start: Option<Arc<(Basis, Vec<Fact>)>>,
    /// The generations until the next tightening by linear programs, and how many lay between the last two.
    wait: (usize, usize),
    /// The variable whose split made it, and the bound before that.
    parent: Option<(usize, f64)>,
    /// The root's box, once it has been tightened, and what the splits since have gained.
    root: Option<Arc<(Bounds, History)>>,
}

impl Node {
    pub fn root(bounds: Bounds) -> Self {
        Self { moved: (0..bounds.0.len()).collect(), bounds, depth: 0, start: None, wait: (0, 1), parent: None, root: None }
    }

    pub fn bytes(&self) -> usize {
        let start = self.start.as_ref().map_or(0, |start| start.0.bytes() + 2 * size_of_val(&start.1[..]));
        size_of::<Self>() + size_of_val(&self.bounds.0[..]) + start
    }
}

/// The proof of a box's bound, which holds after the first `steps` of its node.
pub struct Leaf {
    pub bound: f64,
    pub steps: usize,
    pub sum: Sum,
}

/// What became of a box.
pub struct Outcome {
    pub steps: Vec<Step>,
    pub leaf: Option<Leaf>,
    /// Absent if the box is closed, or cannot be split.
    pub children: Option<(Branch, [Node; 2])>,
    pub is_closed: bool,
}

/// One thread's solver.
pub struct Worker(Simplex);

impl Default for Worker {
    fn default() -> Self {
        Self(Simplex::new())
    }
}

struct Work<'a> {
    narrowing: Narrowing<'a>,
    points: &'a dyn Points,
    monitor: &'a Monitor,
    /// The lowest level that a step has used. No bound may exceed it.
    level: f64,
    leaf: Option<Leaf>,
    start: Option<Arc<(Basis, Vec<Fact>)>>,
    /// The last relaxed point, and each variable's share in its errors.
    relaxed: Option<(Vec<f64>, Vec<f64>)>,
}

impl Worker {
    pub fn expand(&mut self, model: &Model, node: Node, points: &dyn Points, monitor: &Monitor) -> Outcome {
        let Node { bounds, depth, moved, start, mut wait, parent, root } = node;
        let narrowing = Narrowing { model, bounds, steps: Vec::new(), moved };
        let mut work = Work { narrowing, points, monitor, level: points.level(), leaf: None, start, relaxed: None };
        let refuted = work.run(&mut self.0, depth == 0, wait.0 == 0);
        wait = match (wait, refuted.as_ref().is_ok_and(|&has_paid| has_paid)) {
            ((0, _), true) => (crate::tune("W0",0.0) as usize, 1),
            ((0, last), false) => (last * crate::tune("WG",3.0) as usize, last * crate::tune("WG",3.0) as usize),
            ((left, last), _) => (left - 1, last),
        };
        let Work { narrowing: Narrowing { bounds, steps, moved, .. }, level, leaf, start, relaxed, .. } = work;
        if crate::tune("TR",0.0) > 0.0 { eprintln!("t {:.4} d{depth} closed {} bound {:?} level {level} steps {} inf {}", monitor.seconds(), refuted.is_err(), leaf.as_ref().map(|l| l.bound), steps.len(), bounds.0.iter().filter(|i| (i.high-i.low).is_infinite()).count()); }
        let bound = leaf.as_ref().map_or(f64::NEG_INFINITY, |leaf| leaf.bound);
        if let Some(((variable, before), root)) = parent.zip(root.as_ref()) {
            let share = if refuted.is_err() { 1.0 } else { (bound - before) / (level - before) };
            share.is_finite().then(|| root.1.note(variable, share));
        }
        if let Err(Refuted(sum)) = refuted {
            let leaf = Some(Leaf { bound: level, steps: steps.len(), sum });
            return Outcome { steps, leaf, children: None, is_closed: true };
        }
        let root = root.unwrap_or_else(|| Arc::new((bounds.clone(), History::new(model.n()))));
        let relaxed = relaxed.as_ref().map(|(x, errors)| (&x[..], &errors[..]));
        let children = branching::choose(model, &bounds, &root.0, &root.1, relaxed).map(|branch| {
            let children = branch.parts.map(|(end, value)| {
                let (mut bounds, moved) = (bounds.clone(), [&moved[..], &[end.variable()]].concat());
                bounds.narrow(end, value);
                Node { bounds, depth: depth + 1, moved, start: start.clone(), wait, parent: Some((end.variable(), bound)), root: Some(root.clone()) }
            });
            (branch, children)
        });
        Outcome { steps, leaf, children, is_closed: false }
    }
}

impl Work<'_> {
    /// Returns whether tightening by linear programs paid.
    fn run(&mut self, simplex: &mut Simplex, is_root: bool, mut may_tighten: bool) -> Result<bool, Refuted> {
        let model = self.narrowing.model;
        let (mut has_paid, mut gap_before) = (false, None);
        self.narrowing.propagate(self.level)?;
        for _ in 0..MAX_SOLVES {
            // Without a point, any level serves to rank the ratios.
            let (before, trial) =
                (self.narrowing.bounds.clone(), if self.level.is_finite() { self.level } else { 0.0 });
            let cuts = self.start.as_ref().map_or(&[][..], |start| &start.1);
            let mut program = Program::new(model, &before, trial, cuts, simplex);
            match &self.start {
                Some(start) => _ = program.simplex.start_from(&start.0),
                None => program.add_cuts(cuts::first_tangents(&program.frame)),
            }
            let columns = self.relax(&mut program, trial)?;

            let t0 = self.monitor.seconds();
            self.relaxed.as_ref().inspect(|(x, _)| self.points.suggest(x, &before));
            if crate::tune("TR",0.0) > 1.0 { eprintln!("   t {t0:.4} suggest {:.4} bound {:?} level {}", self.monitor.seconds() - t0, self.leaf.as_ref().map(|l| l.bound), self.points.level()); }
            let earlier = std::mem::replace(&mut self.level, self.points.level());
            let has_fallen = self.leaf.as_ref().is_none_or(|leaf| self.level - leaf.bound < 0.9 * (earlier - leaf.bound)) && self.level < earlier;
            let gap = self.level - self.leaf.as_ref().map_or(f64::NEG_INFINITY, |leaf| leaf.bound);
            if let Some(before) = gap_before.take() {
                may_tighten = gap < crate::tune("AGAIN",0.7) * before || gap.is_infinite();
                has_paid |= gap < crate::tune("PAID",0.7) * before;
            }
            let is_tightened = may_tighten && !has_fallen && self.monitor.stop().is_none();
            if is_tightened {
                (may_tighten, gap_before) = (false, Some(gap));
                if self.level.is_finite() {
                    program.simplex.set_bounds(program.top(), f64::NEG_INFINITY, 0.0);
                }
                let is_unbounded = is_root || self.leaf.is_none();
                tighten::tighten(&mut program, &mut self.narrowing, columns.as_deref().zip(self.relaxed.as_ref().map(|relaxed| &relaxed.1[..])), is_unbounded, self.monitor)?;
            }
            self.narrowing.propagate(self.level)?;
            if self.monitor.stop().is_some() || (!has_fallen && !self.has_shrunk(&before, is_tightened)) {
                break;
            }
        }
        Ok(has_paid)
    }

    /// Solves the program with its cuts, and takes what its multipliers prove. Returns its columns.
    fn relax(&mut self, program: &mut Program<'_, '_>, trial: f64) -> Result<Option<Vec<f64>>, Refuted> {
        let (mut last, mut previous) = (None, f64::NEG_INFINITY);
        for round in 0..=CUT_ROUNDS {
            match program.simplex.solve(false, self.monitor) {
                Solved::Optimal { x, multipliers } => {
                    let value = x[program.top()];
                    let is_gaining = value - previous > CUT_PROGRESS * value.abs() || round == 0;
                    let is_open = value <= 0.0 || self.level.is_infinite();
                    let cuts = if is_gaining && is_open { cuts::separate(&program.frame, &x) } else { Vec::new() };
                    (last, previous) = (Some((x, multipliers)), value);
                    if cuts.is_empty() || round == CUT_ROUNDS {
                        break;
                    }
                    program.add_cuts(cuts);
                }
                Solved::Infeasible { multipliers } => {
                    let mut sum = program.sum(&multipliers);
                    sum.retain(|(_, fact)| !matches!(fact, Fact::Ratio(..)));
                    self.narrowing.apply(&sum)?;
                    break;
                }
                Solved::Unbounded | Solved::Failed => break,
            }
        }
        self.relaxed = None;
        let Some((columns, multipliers)) = last else { return Ok(None) };
        self.start = program.start().map(Arc::new).or(self.start.take());
        self.relaxed = Some((program.frame.point(&columns), branching::errors(program, trial, &columns, &multipliers)));

        let mut sum = program.sum(&multipliers);
        let mut least = self.narrowing.least(&sum);
        if least == f64::NEG_INFINITY
            && let Some(tilted) = program.solve_tilted(&multipliers, self.monitor)
        {
            sum = program.sum(&tilted);
            least = self.narrowing.least(&sum);
        }
        if least > 0.0 && self.level.is_finite() {
            return Err(Refuted(sum));
        }
        self.note_bound(&sum, trial, least);
        if self.level.is_finite() {
            self.narrowing.apply(&sum)?;
        }
        Ok(Some(columns))
    }

    /// The sum is at least `least` at the level `trial`. Lowering the level by `d` adds `d sum_i weight_i g_i`.
    fn note_bound(&mut self, sum: &Sum, trial: f64, least: f64) {
        let model = self.narrowing.model;
        let weights = sum
            .iter()
            .filter_map(|(weight, fact)| if let Fact::Ratio(i, _) = fact { Some((*i, *weight)) } else { None });
        let (mut rate, mut floors) = (0.0, Vec::new());
        for (i, weight) in weights {
            let (_, g, floor) = &model.ratios[i];
            if g.linear.is_empty() && g.products.is_empty() {
                rate += weight * floor;
                continue;
            }
            // The box may show more than the floor does.
            let in_box = model.facts.denominator(i).expand(&self.narrowing.bounds).least();
            rate += weight * floor.max(in_box);
            floors.push((weight * f64::from(in_box < *floor), Fact::Floor(i)));
        }
        // A level rises safely only over constant denominators.
        let estimate = trial + if floors.is_empty() { least / rate } else { (least / rate).min(0.0) };
        if !estimate.is_finite() || self.leaf.as_ref().is_some_and(|leaf| leaf.bound >= estimate) {
            return;
        }
        for share in RETREATS {
            let bound = (estimate - share * (estimate.abs() + trial.abs()) - f64::MIN_POSITIVE.sqrt()).min(self.level);
            let lowered = sum.iter().map(|(weight, fact)| match fact {
                Fact::Ratio(i, _) => (*weight, Fact::Ratio(*i, bound)),
                fact => (*weight, fact.clone()),
            });
            let paid = floors
                .iter()
                .filter(|floor| floor.0 > 0.0)
                .map(|(weight, fact)| (weight * (trial - bound), fact.clone()));
            let sum: Sum = lowered.chain(paid).collect();
            if self.narrowing.least(&sum) > 0.0 {
                self.leaf = Some(Leaf { bound, steps: self.narrowing.steps.len(), sum });
                return;
            }
        }
    }

    /// After linear programs were spent on the box, any variable that shrank much is worth another solve.
    fn has_shrunk(&self, before: &Bounds, is_tightened: bool) -> bool {
        let model = self.narrowing.model;
        let (mut total, mut largest, mut count) = (0.0, 0.0_f64, 0.0);
        for (j, (old, new)) in before.0.iter().zip(&self.narrowing.bounds.0).enumerate() {
            if old.low.is_finite() != new.low.is_finite() || old.high.is_finite() != new.high.is_finite() {
                return true;
            }
            let lost = 1.0 - (new.high - new.low) / (old.high - old.low);
            if model.is_curved(j) && lost.is_finite() {
                (total, largest, count) = (total + lost, largest.max(lost), count + 1.0);
            }
        }
        if is_tightened { largest > SHRUNK && total > crate::tune("SH1",0.0) * count } else { total > crate::tune("SH2",0.1) * count }
    }
}
