//! The work on one box: propagate, solve the relaxation, look for a point, tighten, and choose a split.

use crate::branching::{self, Relaxed};
use crate::deduce::{Narrowing, Refuted};
use crate::model::Model;
use crate::program::Program;
use crate::simplex::{Basis, Simplex, Solved};
use crate::{cuts, tighten};
use qfrac_model::Monitor;
use qfrac_model::certificate::{End, Fact, Step, Sum};
use qfrac_verify::rules::Bounds;
use std::sync::Arc;

/// Tightening by linear programs pays if it leaves less than this share of a box's gap. It is then done again.
const PAYS: f64 = 0.7;
/// Each time that it does not, the box's descendants wait this many times as many generations for the next try.
const BACKING_OFF: usize = 3;
/// A point that leaves less than this share of a box's gap is worth another solve.
const BETTER: f64 = 0.9;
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
    wait: Wait,
    /// The root's box, once it has been tightened.
    root: Option<Arc<Bounds>>,
}

/// The generations until the next tightening by linear programs, and the length of the whole wait.
#[derive(Clone, Copy, Default)]
struct Wait {
    left: usize,
    whole: usize,
}

impl Wait {
    fn is_over(self) -> bool {
        self.left == 0
    }

    fn next(self, has_paid: bool) -> Self {
        let longer = BACKING_OFF * self.whole.max(1);
        match self.is_over() {
            true if has_paid => Self::default(),
            true => Self { left: longer, whole: longer },
            false => Self { left: self.left - 1, ..self },
        }
    }
}

impl Node {
    pub fn root(bounds: Bounds) -> Self {
        Self { moved: (0..bounds.0.len()).collect(), bounds, depth: 0, start: None, wait: Wait::default(), root: None }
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
    pub children: Option<(Step, [Node; 2])>,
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
    leaf: Option<Leaf>,
    start: Option<Arc<(Basis, Vec<Fact>)>>,
    relaxed: Option<Relaxed>,
}

impl Worker {
    pub fn expand(&mut self, model: &Model, node: Node, points: &dyn Points, monitor: &Monitor) -> Outcome {
        let Node { bounds, depth, moved, start, wait, root } = node;
        let narrowing = Narrowing { model, bounds, level: points.level(), steps: Vec::new(), moved };
        let mut work = Work { narrowing, points, monitor, leaf: None, start, relaxed: None };
        let ended = work.run(&mut self.0, depth == 0, wait.is_over());
        let Work { narrowing: Narrowing { bounds, level, steps, moved, .. }, leaf, start, relaxed, .. } = work;
        let wait = match ended {
            Ok(has_paid) => wait.next(has_paid),
            Err(Refuted(sum)) => {
                let leaf = Some(Leaf { bound: level, steps: steps.len(), sum });
                return Outcome { steps, leaf, children: None, is_closed: true };
            }
        };
        let root = root.unwrap_or_else(|| Arc::new(bounds.clone()));
        let child = |(end, value): (End, f64)| {
            let (mut bounds, moved) = (bounds.clone(), [&moved[..], &[end.variable()]].concat());
            bounds.narrow(end, value);
            Node { bounds, depth: depth + 1, moved, start: start.clone(), wait, root: Some(root.clone()) }
        };
        let branch = branching::choose(model, &bounds, &root, relaxed.as_ref());
        let children = branch.map(|branch| (branch.step, branch.parts.map(child)));
        Outcome { steps, leaf, children, is_closed: false }
    }
}

impl<'a> Work<'a> {
    /// Returns whether tightening by linear programs paid.
    fn run(&mut self, simplex: &mut Simplex, is_root: bool, mut may_tighten: bool) -> Result<bool, Refuted> {
        let (mut has_paid, mut gap_before_tightening) = (false, None);
        self.narrowing.propagate()?;
        for _ in 0..MAX_SOLVES {
            let before = self.narrowing.bounds.clone();
            let mut program = self.program(simplex);
            self.relax(&mut program)?;
            let has_better_point = self.look_for_a_point();
            if let Some(gap) = gap_before_tightening.take() {
                has_paid |= self.gap() < PAYS * gap;
                may_tighten = self.gap() < PAYS * gap || self.gap().is_infinite();
            }

            // After a better point, the program is first solved again at the new level.
            let is_tightened = may_tighten && !has_better_point;
            if is_tightened {
                (may_tighten, gap_before_tightening) = (false, Some(self.gap()));
                let unbounded = is_root || self.leaf.is_none();
                tighten::tighten(&mut program, &mut self.narrowing, self.relaxed.as_ref(), unbounded, self.monitor)?;
            }
            self.narrowing.propagate()?;
            if self.monitor.stop().is_some() || !(has_better_point || self.has_shrunk(&before, is_tightened)) {
                break;
            }
        }
        Ok(has_paid)
    }

    /// From the box's bound up to the level.
    fn gap(&self) -> f64 {
        self.narrowing.level - self.leaf.as_ref().map_or(f64::NEG_INFINITY, |leaf| leaf.bound)
    }

    /// The program of the present box, ready to start from the last basis.
    fn program<'s>(&self, simplex: &'s mut Simplex) -> Program<'a, 's> {
        let Narrowing { model, ref bounds, level, .. } = self.narrowing;
        let cuts = self.start.as_ref().map_or(&[][..], |start| &start.1);
        // Without a point, any level serves to rank the ratios.
        let mut program = Program::new(model, bounds, if level.is_finite() { level } else { 0.0 }, cuts, simplex);
        match &self.start {
            Some(start) => program.simplex.start_from(&start.0),
            None => program.add_cuts(cuts::first_tangents(&program.frame)),
        }
        program
    }

    /// Returns whether the level fell by enough to matter.
    fn look_for_a_point(&mut self) -> bool {
        let (level, gap) = (self.narrowing.level, self.gap());
        self.relaxed.as_ref().inspect(|relaxed| self.points.suggest(&relaxed.x, &self.narrowing.bounds));
        self.narrowing.level = self.points.level();
        self.narrowing.level < level && (gap.is_infinite() || self.gap() < BETTER * gap)
    }

    /// Solves the program with its cuts, and takes what its multipliers prove.
    fn relax(&mut self, program: &mut Program<'_, '_>) -> Result<(), Refuted> {
        let (mut last, mut previous) = (None, f64::NEG_INFINITY);
        for round in 0..=CUT_ROUNDS {
            match program.simplex.solve(false, self.monitor) {
                Solved::Optimal { x, multipliers } => {
                    let value = x[program.top()];
                    let is_gaining = value - previous > CUT_PROGRESS * value.abs() || round == 0;
                    let is_open = value <= 0.0 || self.narrowing.level.is_infinite();
                    let cuts = if is_gaining && is_open { cuts::separate(&program.frame, &x) } else { Vec::new() };
                    (last, previous) = (Some((x, multipliers)), value);
                    if cuts.is_empty() || round == CUT_ROUNDS {
                        break;
                    }
                    program.add_cuts(cuts);
                }
                Solved::Infeasible { multipliers } => {
                    self.narrowing.apply(&program.sum(&multipliers))?;
                    break;
                }
                Solved::Unbounded | Solved::Failed => break,
            }
        }
        self.relaxed = None;
        let Some((columns, multipliers)) = last else { return Ok(()) };
        self.start = program.start().map(Arc::new).or(self.start.take());
        self.relaxed = Some(Relaxed::new(program, columns, &multipliers));

        let mut sum = program.sum(&multipliers);
        let mut least = self.narrowing.least(&sum);
        if least == f64::NEG_INFINITY
            && let Some(tilted) = program.solve_tilted(&multipliers, self.monitor)
        {
            sum = program.sum(&tilted);
            least = self.narrowing.least(&sum);
        }
        if least > 0.0 && self.narrowing.level.is_finite() {
            return Err(Refuted(sum));
        }
        self.note_bound(&sum, program.level, least);
        if self.narrowing.level.is_finite() {
            self.narrowing.apply(&sum)?;
        }
        Ok(())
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
            let bound = (estimate - share * (estimate.abs() + trial.abs()) - f64::MIN_POSITIVE.sqrt())
                .min(self.narrowing.level);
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
        if is_tightened { largest > SHRUNK } else { total > SHRUNK * count }
    }
}
