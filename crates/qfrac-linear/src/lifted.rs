//! The work on one box with a column for each product: solve with cuts, look for a point, tighten, and solve again.

use crate::branching::{Probe, Relaxed};
use crate::deduce::{Narrowing, Refuted};
use crate::model::{Model, Relaxation};
use crate::program::Program;
use crate::simplex::{Basis, Solved};
use crate::solver::Solver;
use crate::work::Work;
use crate::{cuts, ellipsoid, tighten};
use qfrac_model::certificate::Fact;
use qfrac_verify::rules::Bounds;
use std::sync::Arc;

/// Tightening by linear programs pays if it leaves less than this share of a box's gap. It is then done again.
const PAYS: f64 = 0.7;
/// A box is solved again, at most this often, if its curved variables have lost this share of their widths on average.
const MAX_SOLVES: usize = 10;
const SHRUNK: f64 = 0.1;
/// Cuts are added for at most this many rounds, while each round closes this share of what is left to the level.
const CUT_ROUNDS: usize = 12;
const CUT_PROGRESS: f64 = 0.05;

/// An ellipsoid that leaves a variable less than this share of its width saves the tightening by programs.
const NARROWED: f64 = 0.95;
/// A program's value below this is the simplex method's zero.
const ZERO: f64 = 1e-9;

/// A basis and its cuts, from which another box's program can start.
pub type Start = Arc<(Basis, Vec<Fact>)>;

pub struct Lifted<'w, 'a> {
    pub work: &'w mut Work<'a>,
    pub start: &'w mut Option<Start>,
}

impl<'a> Lifted<'_, 'a> {
    /// Bounds the box and chooses its split. Returns whether tightening by programs paid.
    pub fn run(&mut self, solver: &mut dyn Solver, is_root: bool, mut may_tighten: bool) -> Result<bool, Refuted> {
        let (mut has_paid, mut gap_before_tightening) = (false, None);
        self.work.narrowing.propagate()?;
        for solves in 1..=MAX_SOLVES {
            let before = self.work.narrowing.bounds.clone();
            let mut program = self.program(solver);
            let is_narrowed = self.relax(&mut program)?;
            let work = &mut *self.work;
            let has_better_point = work.look_for_a_point();
            if let Some(gap) = gap_before_tightening.take() {
                has_paid |= work.gap() < PAYS * gap;
                may_tighten = work.gap() < PAYS * gap || work.gap().is_infinite();
            }

            // After a better point, the program is first solved again at the new level.
            let is_narrowed =
                is_narrowed && own_share(work.narrowing.model, &before, &work.narrowing.bounds) < NARROWED;
            let is_tightened = may_tighten && !has_better_point && !is_narrowed;
            if is_tightened {
                (may_tighten, gap_before_tightening) = (false, Some(work.gap()));
                let unbounded = is_root || work.leaf.is_none();
                tighten::tighten(&mut program, &mut work.narrowing, work.relaxed.as_ref(), unbounded, work.monitor)?;
            }
            work.narrowing.propagate()?;
            let (model, monitor) = (work.narrowing.model, work.monitor);
            let has_changed = is_narrowed
                || has_better_point
                || work.has_lost_its_point()
                || has_shrunk(model, &before, &work.narrowing.bounds, is_tightened);
            if monitor.stop().is_some() || !has_changed || solves == MAX_SOLVES {
                // Only the simplex method is quick enough to try splits.
                let may_probe = model.relaxation == Relaxation::Linear && model.has_whole_variables();
                if may_probe && is_tightened {
                    program.aim_at_objective();
                }
                let probe: Probe<'_> = &mut |end, value| program.probe(end, value, monitor);
                work.choose_branch(may_probe.then_some(probe));
                break;
            }
        }
        Ok(has_paid)
    }

    /// The program of the present box, ready to start from the last basis.
    fn program<'s>(&self, solver: &'s mut dyn Solver) -> Program<'a, 's> {
        let Narrowing { model, ref bounds, level, .. } = self.work.narrowing;
        let cuts = self.start.as_ref().map_or(&[][..], |start| &start.1);
        // Without a point, any level serves to rank the ratios.
        let mut program = Program::new(model, bounds, if level.is_finite() { level } else { 0.0 }, cuts, solver);
        match &*self.start {
            Some(start) => program.solver.start_from(&start.0),
            None => program.add_cuts(cuts::first_tangents(&program.frame)),
        }
        program
    }

    /// Solves the program with its cuts, and takes what its multipliers prove. Returns whether they gave an ellipsoid.
    fn relax(&mut self, program: &mut Program<'_, '_>) -> Result<bool, Refuted> {
        let (mut last, mut previous) = (None, f64::NEG_INFINITY);
        for round in 0..=CUT_ROUNDS {
            match program.solver.solve(false, self.work.monitor) {
                Solved::Optimal { x, multipliers } => {
                    let value = x[program.top()];
                    let is_gaining = value - previous > CUT_PROGRESS * value.abs() || round == 0;
                    let is_open = value <= 0.0 || self.work.narrowing.level.is_infinite();
                    let cuts = if is_gaining && is_open { cuts::separate(&program.frame, &x) } else { Vec::new() };
                    (last, previous) = (Some((x, multipliers)), value);
                    if cuts.is_empty() || round == CUT_ROUNDS {
                        break;
                    }
                    program.add_cuts(cuts);
                }
                Solved::Infeasible { multipliers } => {
                    self.work.narrowing.apply(&program.sum(&multipliers))?;
                    break;
                }
                Solved::Unbounded | Solved::Failed => break,
            }
        }
        self.work.relaxed = None;
        let Some((columns, multipliers)) = last else { return Ok(false) };
        *self.start = program.start().map(Arc::new).or(self.start.take());
        let is_at_zero = !program.frame.model.open.is_empty() && columns[program.top()].abs() < ZERO;
        self.work.take_relaxed(Relaxed::new(program, columns, &multipliers));

        let mut sum = program.sum(&multipliers);
        let mut least = self.work.narrowing.least(&sum);
        if least == f64::NEG_INFINITY
            && let Some(tilted) = program.solve_tilted(&multipliers, self.work.monitor)
        {
            sum = program.sum(&tilted);
            least = self.work.narrowing.least(&sum);
        }
        // In a positive domain, a box may hold a point where the ratio is 0/0, and the program's value is then 0.
        if least < 0.0
            && is_at_zero
            && let Some(anchored) =
                program.solve_anchored(&multipliers, self.work.monitor).map(|tilted| program.sum(&tilted))
            && self.work.narrowing.least(&anchored) >= 0.0
        {
            (least, sum) = (self.work.narrowing.least(&anchored), anchored);
        }
        let model = program.frame.model;
        let own = (model.is_sum() && model.given.has_few_variables()).then(|| sum.clone());
        self.work.take_sum(sum, program.level, least)?;
        own.map_or(Ok(false), |sum| ellipsoid::narrow(&mut self.work.narrowing, &sum))
    }
}

/// After linear programs were spent on the box, any variable that shrank much is worth another solve.
fn has_shrunk(model: &Model, before: &Bounds, after: &Bounds, is_tightened: bool) -> bool {
    let (mut total, mut largest, mut count) = (0.0, 0.0_f64, 0.0);
    for (j, (old, new)) in before.0.iter().zip(&after.0).enumerate() {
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

/// The least share of its width that one of the user's variables has kept.
fn own_share(model: &Model, before: &Bounds, after: &Bounds) -> f64 {
    let pairs = before.0.iter().zip(&after.0).take(model.given.n);
    pairs.map(|(old, new)| (new.high - new.low) / (old.high - old.low)).fold(1.0, f64::min)
}
