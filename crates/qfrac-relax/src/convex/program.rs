//! The conic program of a stage, and its answer in the problem's own terms.
//!
//! A ratio is stated in `(y, t) = t (x, 1)` with the denominator fixed, as Charnes and Cooper did for linear ones.
//! Each function `|L x|^2 + l(x)` becomes its perspective `|L y|^2 / t + l(y, t)`. That is at most `b` if
//! `(t + r, t - r, 2 L y)` lies in the second-order cone, where `r = b - l(y, t)`.

use super::dual::{Dual, Tangent};
use super::function::Function;
use super::stage::{Goal, Optimum, Outcome, Stage};
use crate::conic::{Answer, Hint, Program, Row};
use qfrac_model::Monitor;
use std::ops::Range;

/// An iterate whose `t` is below this share of its largest entry may be on its way to infinity.
const FAR: f64 = 1e-3;
/// The same for a program without `t`, which only a ray leads there.
const RUNAWAY: f64 = 1e-6;
/// Refining each step takes about a third of the time. It is left out down to this tolerance, above this many variables.
const UNREFINED: f64 = 1e-8;
const ALWAYS_REFINED: usize = 500;
/// The units say little of a slice's least value, so its gap is relative to that value: this many tolerances.
const SLICE_GAP: f64 = 100.0;

/// The program's rows that hold a function below something, and the size by which they were divided.
struct Block<'s> {
    function: &'s Function,
    rows: Range<usize>,
    size: f64,
}

/// The variables are `x` in the stage's units; then `t`, if `has_t`; then the epigraph's, if there is one.
struct Builder<'s> {
    stage: &'s Stage<'s>,
    has_t: bool,
    program: Program,
    /// The objective's unit.
    size: f64,
    /// What each of the set's rows was divided by. They are the program's first rows.
    row_sizes: Vec<f64>,
    constraints: Vec<Block<'s>>,
    /// The rows of the goal's functions, where they have any.
    blocks: Vec<Block<'s>>,
    /// The row that fixes a slice's form, and its size.
    slice: Option<(usize, f64)>,
}

pub(super) fn solve<'s>(stage: &'s Stage<'s>, tolerance: f64, monitor: &Monitor) -> Outcome<'s> {
    let mut builder = Builder::new(stage);
    builder.add_set();
    builder.add_goal();
    let mut program = std::mem::replace(&mut builder.program, Program::new([]));
    program.tolerance = tolerance;
    program.relative_gap = builder.slice.map(|_| SLICE_GAP * tolerance);
    program.refine = tolerance < UNREFINED || stage.set.n() <= ALWAYS_REFINED;
    let answer = program.solve(monitor);
    let n = stage.set.n();
    let scaled = answer.x.to_vec();
    match answer.hint {
        Hint::Infeasible => Outcome::Empty(builder.dual(&answer, None)),
        Hint::Unbounded => stage.direction(&scaled[..n]).map_or(Outcome::Failed, Outcome::Ray),
        Hint::Failed | Hint::Stopped(_) if answer.x.iter().chain(&answer.z).all(|&v| v == 0.0) => Outcome::Failed,
        hint => {
            let t = if builder.has_t { scaled[n] } else { 1.0 };
            let z: Vec<f64> = scaled[..n].iter().zip(&stage.units).map(|(y, unit)| y * unit).chain([t]).collect();
            let x: Vec<f64> = z.iter().zip(&stage.origin).map(|(y, origin)| origin + y / t).collect();
            let far = if builder.has_t { FAR } else { RUNAWAY };
            let is_far = scaled[..n].iter().any(|y| t < far * y.abs());
            Outcome::Optimum(Optimum {
                x: (t > 0.0 && x.iter().all(|v| v.is_finite())).then_some(x),
                direction: is_far.then(|| stage.direction(&scaled[..n])).flatten(),
                dual: builder.dual(&answer, Some(&z)),
                is_solved: hint == Hint::Solved,
                stopped: if let Hint::Stopped(limit) = hint { Some(limit) } else { None },
            })
        }
    }
}

/// The largest of some magnitudes, or 1 if all are zero.
fn largest(values: impl Iterator<Item = f64>) -> f64 {
    Some(values.fold(0.0, |size: f64, value| size.max(value.abs()))).filter(|size| size.is_normal()).unwrap_or(1.0)
}

impl<'s> Builder<'s> {
    fn new(stage: &'s Stage<'s>) -> Self {
        let (n, units) = (stage.set.n(), &stage.units);
        let has_t = !matches!(*stage.goal, Goal::Largest(_));
        let in_units = |(i, j, c): (usize, usize, f64)| c * units[i] * units[j];
        let size_of = |function: &Function| largest(function.homogenised().filter(|t| has_t || t.0 < n).map(in_units));
        let linear =
            |f: &Function, size: f64| (0..n + usize::from(has_t)).map(|j| f.affine[j] * units[j] / size).collect();
        let epigraph = |variables: usize| [vec![0.0; variables], vec![1.0]].concat();
        let (size, costs): (f64, Vec<f64>) = match &*stage.goal {
            Goal::Largest(functions) => match &functions[..] {
                [] => (1.0, vec![0.0; n]),
                [only] => (size_of(only), linear(only, size_of(only))),
                _ => (largest(functions.iter().map(size_of)), epigraph(n)),
            },
            Goal::Ratio { numerator: f, .. } if f.is_affine() => (size_of(f), linear(f, size_of(f))),
            Goal::Ratio { numerator: f, .. } => (size_of(f), epigraph(n + 1)),
            Goal::Slice { square, .. } => (size_of(square), vec![0.0; n + 1]),
        };
        let (program, row_sizes, constraints, blocks) = (Program::new(costs), Vec::new(), Vec::new(), Vec::new());
        Self { stage, has_t, program, size, row_sizes, constraints, blocks, slice: None }
    }

    /// A row of the problem over `size`, in the program's variables.
    fn scaled(&self, row: &Row, size: f64) -> Row {
        let terms = row.terms.iter().map(|&(j, c)| (j, c * self.stage.units[j] / size));
        match self.has_t {
            true => Row::new(terms.chain([(self.stage.set.n(), row.constant / size)]), 0.0),
            false => Row::new(terms, row.constant / size),
        }
    }

    fn add_set(&mut self) {
        let (set, units) = (&*self.stage.set, &self.stage.units);
        let size_of = |row: &Row| largest(row.terms.iter().map(|&(j, c)| c * units[j]).chain([row.constant]));
        self.row_sizes = set.rows.iter().map(size_of).collect();
        for cone in &set.cones {
            let is_zero = |r: &usize| set.rows[*r].terms.is_empty() && set.rows[*r].constant == 0.0;
            let size = largest(cone.clone().filter(|r| !is_zero(r)).map(|r| self.row_sizes[r]));
            self.row_sizes[cone.clone()].fill(size);
        }
        let rows: Vec<Row> = set.rows.iter().zip(&self.row_sizes).map(|(row, &size)| self.scaled(row, size)).collect();
        let mut rows = rows.into_iter();
        self.program.zero(rows.by_ref().take(set.fixed.end));
        self.program.nonnegative(rows.by_ref().take(set.bounds.len() + set.inequalities.len()));
        for cone in &set.cones {
            self.program.second_order(rows.by_ref().take(cone.len()));
        }
        if self.has_t {
            self.program.nonnegative([Row::new([(set.n(), 1.0)], 0.0)]);
        }
        for function in &set.quadratics {
            let size = largest(function.homogenised().map(|(i, j, c)| c * units[i] * units[j]));
            let block = self.at_most(function, size, Row::default());
            self.constraints.push(block);
        }
    }

    fn add_goal(&mut self) {
        let (n, units) = (self.stage.set.n(), &self.stage.units);
        let in_units = |(i, j, c): (usize, usize, f64)| (i, j, c * units[i] * units[j]);
        match &*self.stage.goal {
            Goal::Largest(functions) if functions.len() == 1 => {
                let terms = functions[0].square.terms.iter().copied().map(in_units);
                terms.for_each(|(i, j, c)| self.program.quadratic(i, j, c / self.size));
            }
            Goal::Largest(functions) => {
                let epigraph = || Row::new([(n, 1.0)], 0.0);
                self.blocks = functions.iter().map(|function| self.at_most(function, self.size, epigraph())).collect();
            }
            Goal::Ratio { numerator, denominator, sign } => {
                // The denominator is fixed at about its value where each variable is one unit, so `t` is near 1.
                let terms = denominator.homogenised().map(in_units).filter(|&(i, j, _)| i == j || j == n);
                let size = largest([terms.map(|term| term.2.abs()).sum()].into_iter());
                let fixing = match denominator.is_affine() {
                    true => Block { function: denominator, rows: self.fix(&denominator.affine, size), size },
                    false => self.at_most(denominator, size, Row::new([], *sign)),
                };
                let epigraph = Row::new([(n + 1, 1.0)], 0.0);
                let bounding = (!numerator.is_affine()).then(|| self.at_most(numerator, self.size, epigraph));
                self.blocks = [fixing].into_iter().chain(bounding).collect();
            }
            Goal::Slice { square, form } => {
                square.homogenised().map(in_units).for_each(|(i, j, c)| self.program.quadratic(i, j, c / self.size));
                let size = largest([form.iter().zip(units).map(|(c, unit)| (c * unit).abs()).sum()].into_iter());
                self.slice = Some((self.fix(form, size).start, size));
            }
        }
    }

    /// Adds `1 - form / size = 0`.
    fn fix(&mut self, form: &[f64], size: f64) -> Range<usize> {
        let terms = form.iter().zip(&self.stage.units).map(|(c, unit)| -c * unit / size).enumerate();
        self.program.zero([Row::new(terms, 1.0)])
    }

    /// Adds `function / size <= limit`.
    fn at_most(&mut self, function: &'s Function, size: f64, limit: Row) -> Block<'s> {
        let n = self.stage.set.n();
        let mut room = self.scaled(&Row::dense(&function.affine[..n], function.affine[n]), -size);
        room.terms.extend(limit.terms);
        room.constant += limit.constant;
        if function.is_affine() {
            return Block { function, rows: self.program.nonnegative([room]), size };
        }
        let t = self.scaled(&Row::new([], 1.0), 1.0);
        let beside_t = |sign: f64| {
            let terms = room.terms.iter().map(|&(j, c)| (j, sign * c)).chain(t.terms.iter().copied());
            Row::new(terms, t.constant + sign * room.constant)
        };
        let root: Vec<Row> = function.square.root.iter().map(|row| self.scaled(row, 0.5 * size.sqrt())).collect();
        let rows = self.program.second_order([beside_t(1.0), beside_t(-1.0)].into_iter().chain(root));
        Block { function, rows, size }
    }

    /// The multipliers at the iterate `z`, or without one those that show the program to be empty.
    fn dual(&self, answer: &Answer, z: Option<&[f64]>) -> Dual<'s> {
        let set = &*self.stage.set;
        let unit: Vec<f64> = self.row_sizes.iter().map(|size| self.size / size).collect();
        let mut dual = Dual::new(set, unit.iter().zip(&answer.z).map(|(unit, z)| unit * z).collect(), unit);
        (set.bounds.start..set.inequalities.end).for_each(|r| dual.idle[r] = is_idle(answer, &(r..r + 1)));
        set.cones.iter().for_each(|cone| dual.idle[cone.clone()].fill(is_idle(answer, cone)));
        dual.constraints = self.constraints.iter().map(|block| self.tangent(answer, block)).collect();
        let mut blocks: Vec<_> = self.blocks.iter().map(|block| self.tangent(answer, block)).collect();
        dual.objectives = match (&*self.stage.goal, z) {
            (Goal::Slice { square, form }, _) => {
                // The gradient of the square's form. Where the slice is empty it has no part in the balance.
                let mut plane = vec![0.0; form.len()];
                for ((i, j, c), z) in square.homogenised().filter_map(|term| Some(term).zip(z)) {
                    plane[i] += c * z[j];
                    plane[j] += c * z[i];
                }
                dual.form = self.slice.map(|(row, size)| (&form[..], -answer.z[row] * self.size / size));
                vec![Tangent::new(square, plane, 1.0)]
            }
            (_, None) => Vec::new(),
            (Goal::Largest(functions), Some(z)) if functions.len() == 1 => {
                vec![Tangent::new(&functions[0], functions[0].tangent(z), 1.0)]
            }
            (Goal::Largest(_), _) => blocks,
            (Goal::Ratio { numerator, .. }, _) => {
                let plane = blocks.drain(1..).next().map_or_else(|| numerator.affine.clone(), |tangent| tangent.plane);
                blocks.insert(0, Tangent::new(numerator, plane, 1.0));
                blocks
            }
        };
        dual.hold_objective(matches!(*self.stage.goal, Goal::Largest(_)));
        dual
    }

    /// The cone's multiplier `(a, b, w)` weights, by `v = a - b`, the tangent plane at the point with `L x = -w / v`.
    fn tangent(&self, answer: &Answer, block: &Block<'s>) -> Tangent<'s> {
        let (Block { function, rows, size }, n) = (block, self.stage.set.n());
        let mut plane = function.affine.clone();
        let mut weight = answer.z[rows.start];
        if !function.is_affine() {
            weight = (weight - answer.z[rows.start + 1]).max(0.0);
            for (row, r) in function.square.root.iter().zip(rows.start + 2..).filter(|_| weight > 0.0) {
                let touching = -answer.z[r] * size.sqrt() / weight;
                row.terms.iter().for_each(|&(j, c)| plane[j] += 2.0 * touching * c);
                plane[n] -= touching * touching;
            }
        }
        Tangent { is_idle: is_idle(answer, rows), ..Tangent::new(function, plane, weight * self.size / size) }
    }
}

/// Whether a cone, or a single row, has more slack than multiplier.
fn is_idle(answer: &Answer, rows: &Range<usize>) -> bool {
    let norm = rows.clone().skip(1).map(|r| answer.s[r].powi(2)).sum::<f64>().sqrt();
    answer.z[rows.start] < answer.s[rows.start] - norm
}
