//! One box's linear program: the least `t` with `(f_i - level g_i) / scale_i <= t` over the relaxation.

use crate::frame::{Frame, Row};
use crate::model::Model;
use crate::simplex::{Basis, Rows, Solved};
use crate::solver::Solver;
use qfrac_model::Monitor;
use qfrac_model::certificate::{End, Fact, Sum};
use qfrac_verify::rules::{Bounds, Interval};

/// A multiplier this small is noise, and would only burden a variable that has no bound to pay for it.
const NOISE: f64 = 1e-13;
/// The cost that pushes a column with one bound away from it. It is well above the simplex method's tolerance.
const TILT: f64 = 2e-8;

/// What a row states, and what it was divided by.
struct Source {
    fact: Fact,
    /// What a negative multiplier stands for, if the row is an equality.
    opposite: Option<(f64, Fact)>,
    scale: f64,
}

pub struct Program<'a, 's> {
    pub frame: Frame<'a>,
    pub solver: &'s mut dyn Solver,
    pub level: f64,
    /// The ratios, the constraints, the model's product rows, and then the cuts.
    sources: Vec<Source>,
    row: Row,
    /// The column that is minimised, with its cost.
    aim: (usize, f64),
}

impl<'a, 's> Program<'a, 's> {
    pub fn new(model: &'a Model, bounds: &Bounds, level: f64, cuts: &[Fact], solver: &'s mut dyn Solver) -> Self {
        let frame = Frame::new(model, bounds);
        let (top, mut rows) = (frame.ranges.len(), Rows::default());
        let mut program = Self { frame, solver, level, sources: Vec::new(), row: Row::new(top), aim: (top, 1.0) };
        (0..model.ratios.len()).for_each(|i| program.push_fact(&mut rows, Fact::Ratio(i, level)));
        for constraint in &model.constraints {
            program.frame.add_function(&mut program.row, 1.0, &constraint.function);
            program.finish_row(&mut rows, constraint.fact.clone(), constraint.opposite.clone());
        }
        model.product_rows.iter().chain(cuts).for_each(|fact| program.push_fact(&mut rows, fact.clone()));

        let columns = program.frame.ranges.iter().map(|range| [0.0, range.low, range.high]);
        let columns: Vec<_> = columns.chain([[1.0, f64::NEG_INFINITY, f64::INFINITY]]).collect();
        program.solver.load(&columns, &rows, program.frame.block());
        program
    }

    fn push_fact(&mut self, rows: &mut Rows, mut fact: Fact) {
        let mut opposite = None;
        if let Fact::Multiple(_, j, centre) = &mut fact {
            *centre = self.frame.anchors[*j];
            opposite = Some((-1.0, fact.clone()));
        }
        if let Fact::Corner(End::Lower(j), End::Upper(other)) = fact
            && j == other
            && self.frame.model.is_whole(j)
            && let Some(low) = self.frame.lower_of_two(j)
        {
            opposite = Some((1.0, Fact::Whole(vec![(j, 1.0)], -low)));
        }
        // A fact that does not apply keeps its place as an empty row, so that a basis fits every box.
        let _ = self.frame.add_fact(&mut self.row, &fact);
        self.finish_row(rows, fact, opposite);
    }

    fn finish_row(&mut self, rows: &mut Rows, fact: Fact, opposite: Option<(f64, Fact)>) {
        let top = matches!(fact, Fact::Ratio(..)).then_some((self.top(), -1.0));
        let (scale, constant) = self.row.finish();
        let lower = if opposite.is_some() { -constant } else { f64::NEG_INFINITY };
        rows.push(self.row.entries.take(scale).chain(top), lower, -constant);
        self.sources.push(Source { fact, opposite, scale });
    }

    /// The column of `t`.
    pub fn top(&self) -> usize {
        self.frame.ranges.len()
    }

    pub fn add_cuts(&mut self, cuts: Vec<Fact>) {
        let mut rows = Rows::default();
        cuts.into_iter().for_each(|cut| self.push_fact(&mut rows, cut));
        self.solver.add(&rows);
    }

    /// The basis and the cuts that it holds tight, from which another box's program can start.
    pub fn start(&mut self) -> Option<(Basis, Vec<Fact>)> {
        let (model, mut basis) = (self.frame.model, self.solver.basis()?);
        let first_cut = model.ratios.len() + model.constraints.len() + model.product_rows.len();
        let tight = (first_cut..self.sources.len()).filter(|&row| !basis.is_slack(row));
        let cuts = tight.map(|row| self.sources[row].fact.clone()).collect();
        basis.drop_slack_rows(first_cut);
        Some((basis, cuts))
    }

    /// The least `t` with one end moved to `value`; infinity if no point is left. The program stays as it was.
    pub fn probe(&mut self, end: End, value: f64, monitor: &Monitor) -> Option<f64> {
        let (j, range) = (end.variable(), self.frame.ranges[end.variable()]);
        let at = (value - self.frame.anchors[j]) / self.frame.scales[j];
        let (low, high) = if end.inwards() > 0.0 { (at, range.high) } else { (range.low, at) };
        (low <= high).then_some(())?;
        self.solver.set_bounds(j, low, high);
        let solved = self.solver.solve(false, monitor);
        self.solver.set_bounds(j, range.low, range.high);
        match solved {
            Solved::Optimal { x, .. } => Some(x[self.top()]),
            Solved::Infeasible { .. } => Some(f64::INFINITY),
            Solved::Unbounded | Solved::Failed => None,
        }
    }

    /// Minimises `cost` times this column from now on.
    pub fn aim_at(&mut self, column: usize, cost: f64) {
        self.solver.set_cost(self.aim.0, 0.0);
        self.solver.set_cost(column, cost);
        self.aim = (column, cost);
    }

    /// Goes back to the least `t`, of any sign.
    pub fn aim_at_objective(&mut self) {
        self.aim_at(self.top(), 1.0);
        self.solver.set_bounds(self.top(), f64::NEG_INFINITY, f64::INFINITY);
    }

    /// Solves again with a small cost on each column of the weighted rows that has just one bound. The rounding in the
    /// multipliers then leaves such a column a slope towards its bound, where before it could point to infinity.
    pub fn solve_tilted(&mut self, multipliers: &[f64], monitor: &Monitor) -> Option<Vec<f64>> {
        self.tilt(multipliers, |range| f64::from(range.low.is_finite()) - f64::from(range.high.is_finite()), monitor)
    }

    /// The same for each column that has a bound at its anchor. A sum that is exactly zero there is then nowhere less.
    pub fn solve_anchored(&mut self, multipliers: &[f64], monitor: &Monitor) -> Option<Vec<f64>> {
        self.tilt(multipliers, |range| f64::from(range.low == 0.0) - f64::from(range.high == 0.0), monitor)
    }

    fn tilt(&mut self, multipliers: &[f64], side: fn(Interval) -> f64, monitor: &Monitor) -> Option<Vec<f64>> {
        let mut is_involved = vec![false; self.top()];
        let model = self.frame.model;
        for number in (0..multipliers.len()).filter(|&number| multipliers[number].abs() > NOISE) {
            match number.checked_sub(model.ratios.len()).and_then(|k| model.constraints.get(k)) {
                Some(constraint) => self.frame.add_function(&mut self.row, 1.0, &constraint.function),
                None => _ = self.frame.add_fact(&mut self.row, &self.sources[number].fact),
            }
            self.row.finish();
            self.row.entries.take(1.0).for_each(|(column, value)| is_involved[column] |= value != 0.0);
        }
        let side = |column: usize| side(self.frame.ranges[column]);
        let involved = (0..self.top()).filter(|&column| is_involved[column] && column != self.aim.0);
        let tilted: Vec<_> = involved.map(|column| (column, side(column))).filter(|entry| entry.1 != 0.0).collect();
        tilted.iter().for_each(|&(column, side)| self.solver.set_cost(column, -side * TILT));
        let solved = (!tilted.is_empty()).then(|| self.solver.solve(true, monitor));
        tilted.iter().for_each(|&(column, _)| self.solver.set_cost(column, 0.0));
        if let Solved::Optimal { multipliers, .. } = solved? { Some(multipliers) } else { None }
    }

    /// The rows' facts under the multipliers of the last solve.
    pub fn sum(&self, multipliers: &[f64]) -> Sum {
        let weighted = self.sources.iter().zip(multipliers).filter_map(|(source, &multiplier)| {
            let (sign, fact) = match &source.opposite {
                _ if multiplier > NOISE => (1.0, &source.fact),
                Some((sign, fact)) if multiplier < -NOISE => (*sign, fact),
                _ => return None,
            };
            Some((sign * multiplier.abs() / source.scale, fact.clone()))
        });
        let squares = self.solver.squares().into_iter().map(|(slopes, constant)| {
            let slopes: Vec<_> = slopes.into_iter().map(|(j, slope)| (j, slope / self.frame.scales[j])).collect();
            let centre: f64 = slopes.iter().map(|&(j, slope)| slope * self.frame.anchors[j]).sum();
            (1.0, Fact::Square(slopes, constant - centre))
        });
        let mut sum: Sum = weighted.collect();
        let cuts: Vec<_> =
            sum.iter().filter_map(|(weight, fact)| Some((*weight, self.frame.model.hyperbola_of(fact)?.0))).collect();
        sum.extend(cuts.into_iter().flat_map(|(weight, hyperbola)| hyperbola.rest(weight)).chain(squares));
        sum
    }

    /// The weight of each ratio and constraint in its own units, and what its row was divided by.
    pub fn weights<'p>(&'p self, multipliers: &'p [f64]) -> impl Iterator<Item = (f64, f64)> + 'p {
        self.sources.iter().zip(multipliers).map(|(source, multiplier)| (multiplier / source.scale, source.scale))
    }
}
