//! The columns of one box's linear program, and facts written in them.
//!
//! Variable `j` is `anchor_j + scale_j u_j`, and a product's column is `u_i u_j`. So however small the box becomes,
//! the columns and McCormick's rows keep the size 1, and the simplex method's tolerances shrink with the box.

use crate::function::{Accumulator, Function};
use crate::model::Model;
use crate::solver::Block;
use qfrac_model::certificate::{End, Fact};
use qfrac_verify::rules::{Bounds, Interval};

/// A bound further than this many units from its anchor is left to the checker's arithmetic.
const FAR: f64 = 1e8;
/// A variable that is in no product is scaled by at most this many units, as a loose bound says little of its size.
const LARGEST_LINEAR_SCALE: f64 = 1e2;
/// A variable counts as fixed if its interval is only this share of its value, or of the second number of units.
/// Its rows would hold nothing but rounding.
const ROUNDING: f64 = 1e-11;
const LEAST_SIZE: f64 = 1e-4;
/// A row's scale is at least this share of the terms in its constant, whose rounding would otherwise be magnified.
const LEAST_ROW_SCALE: f64 = 1e-5;

pub struct Frame<'a> {
    pub model: &'a Model,
    pub anchors: Vec<f64>,
    /// Zero for a fixed variable.
    pub scales: Vec<f64>,
    /// The range of each column: the variables', then the products'.
    pub ranges: Vec<Interval>,
}

/// An affine function of the columns.
pub struct Row {
    pub entries: Accumulator,
    pub constant: f64,
    /// The magnitudes of the terms in the constant.
    size: f64,
}

impl Row {
    pub fn new(columns: usize) -> Self {
        Self { entries: Accumulator::new(columns), constant: 0.0, size: 0.0 }
    }

    fn add_constant(&mut self, term: f64) {
        (self.constant, self.size) = (self.constant + term, self.size + term.abs());
    }

    /// What to divide it by, and its constant after that. This empties all but the entries.
    pub fn finish(&mut self) -> (f64, f64) {
        let scale = self.entries.largest().max(LEAST_ROW_SCALE * std::mem::take(&mut self.size));
        let scale = if scale.is_normal() { scale } else { 1.0 };
        (scale, std::mem::take(&mut self.constant) / scale)
    }
}

/// `constant + sum c u_j`.
struct Affine {
    constant: f64,
    slopes: Vec<(usize, f64)>,
}

impl<'a> Frame<'a> {
    pub fn new(model: &'a Model, bounds: &Bounds) -> Self {
        let mut frame = Self { model, anchors: Vec::new(), scales: Vec::new(), ranges: Vec::new() };
        for (j, (interval, &unit)) in bounds.0.iter().zip(&model.units).enumerate() {
            let anchor = bounds.anchor(j);
            let size = unit.max(anchor.abs());
            let near = |reach: f64| if reach.abs() > FAR * size { reach * f64::INFINITY } else { reach };
            let (low, high) = (near(interval.low - anchor), near(interval.high - anchor));
            let scale = match high.max(-low) {
                reach if reach.is_infinite() => size,
                reach if reach <= ROUNDING * anchor.abs().max(LEAST_SIZE * unit) => 0.0,
                reach if model.is_curved(j) => reach,
                reach => reach.min(LARGEST_LINEAR_SCALE * size),
            };
            frame.anchors.push(anchor);
            frame.scales.push(scale);
            frame.ranges.push(if scale > 0.0 {
                Interval { low: low / scale, high: high / scale }
            } else {
                Interval::default()
            });
        }
        for &(i, j) in &model.products {
            let range = frame.ranges[i].times(frame.ranges[j]);
            frame.ranges.push(Interval { low: if i == j { 0.0 } else { range.low }, ..range });
        }
        frame
    }

    pub fn point(&self, columns: &[f64]) -> Vec<f64> {
        self.anchors.iter().zip(&self.scales).zip(columns).map(|((anchor, scale), u)| anchor + scale * u).collect()
    }

    pub fn column(&self, i: usize, j: usize) -> usize {
        self.model.n() + self.model.product(i, j).expect("the model has a column for each product in its rows")
    }

    /// The model's block, without the variables that are fixed.
    pub fn block(&self) -> Block {
        let columns: Vec<_> = self.model.block.iter().copied().filter(|&j| self.scales[j] > 0.0).collect();
        let mut places = vec![None; if columns.is_empty() { 0 } else { self.ranges.len() }];
        for (a, &i) in columns.iter().enumerate() {
            places[i] = Some((0, a + 1));
            (a..columns.len()).for_each(|b| places[self.column(i, columns[b])] = Some((a + 1, b + 1)));
        }
        Block { places, columns }
    }

    /// The lower end of a variable whose ends are 1 apart.
    pub fn lower_of_two(&self, j: usize) -> Option<f64> {
        let [low, high] = [self.ranges[j].low, self.ranges[j].high].map(|u| self.anchors[j] + self.scales[j] * u);
        (high - low == 1.0).then_some(low)
    }

    /// The column's value at an end of the box.
    pub fn at(&self, end: End) -> f64 {
        let range = self.ranges[end.variable()];
        if end.inwards() > 0.0 { range.low } else { range.high }
    }

    pub fn add_function(&self, row: &mut Row, weight: f64, function: &Function) {
        let (anchors, scales) = (&self.anchors, &self.scales);
        row.add_constant(weight * function.constant);
        for &(j, c) in &function.linear {
            row.add_constant(weight * c * anchors[j]);
            row.entries.add(j, weight * c * scales[j]);
        }
        for &(i, j, c) in &function.products {
            row.add_constant(weight * c * anchors[i] * anchors[j]);
            row.entries.add(i, weight * c * scales[i] * anchors[j]);
            row.entries.add(j, weight * c * anchors[i] * scales[j]);
            row.entries.add(self.column(i, j), weight * c * scales[i] * scales[j]);
        }
    }

    /// Adds a ratio, a product row or a cut. One that needs an end which this frame lacks adds nothing.
    pub fn add_fact(&self, row: &mut Row, fact: &Fact) -> Option<()> {
        if let Some((hyperbola, c)) = self.model.hyperbola_of(fact) {
            return hyperbola.add_cut(self, row, c);
        }
        let linear = |function: &Function| self.affine(&function.linear, function.constant);
        let constraint = |number: usize| linear(&self.model.constraints[number].function);
        let (sign, left, right) = match *fact {
            Fact::Corner(first, second) => (-1.0, self.distance(first)?, self.distance(second)?),
            Fact::Product(i, end) => (1.0, constraint(self.model.equalities + i), self.distance(end)?),
            Fact::Multiple(i, j, centre) => (1.0, constraint(i), self.affine(&[(j, 1.0)], -centre)),
            Fact::Square(ref slopes, constant) => (-1.0, self.affine(slopes, constant), self.affine(slopes, constant)),
            Fact::Whole(ref slopes, constant) => {
                (-1.0, self.affine(slopes, constant), self.affine(slopes, constant - 1.0))
            }
            Fact::Ratio(i, level) => {
                let (f, g, _) = &self.model.ratios[i];
                self.add_function(row, 1.0, f);
                self.add_function(row, -level, g);
                return Some(());
            }
            Fact::Cone(k, ref y) => {
                let cone = &self.model.cones[k];
                cone.rows.iter().zip(y).for_each(|(function, &weight)| self.add_function(row, weight, function));
                self.add_function(row, -1.0, &cone.axis);
                return Some(());
            }
            _ => return None,
        };
        row.add_constant(sign * left.constant * right.constant);
        right.slopes.iter().for_each(|&(j, b)| row.entries.add(j, sign * left.constant * b));
        for &(i, a) in &left.slopes {
            row.entries.add(i, sign * a * right.constant);
            right.slopes.iter().for_each(|&(j, b)| row.entries.add(self.column(i, j), sign * a * b));
        }
        Some(())
    }

    /// A constant that cancels to rounding becomes zero, or a row of fixed variables would be all noise.
    fn affine(&self, slopes: &[(usize, f64)], constant: f64) -> Affine {
        let terms = || slopes.iter().map(|&(j, c)| c * self.anchors[j]).chain([constant]);
        let (constant, size) = (terms().sum::<f64>(), terms().map(f64::abs).sum::<f64>());
        let constant = if constant.abs() > 4.0 * f64::EPSILON * size { constant } else { 0.0 };
        Affine { constant, slopes: slopes.iter().map(|&(j, c)| (j, c * self.scales[j])).collect() }
    }

    fn distance(&self, end: End) -> Option<Affine> {
        let (j, slope) = (end.variable(), end.inwards() * self.scales[end.variable()]);
        self.at(end).is_finite().then(|| Affine { constant: -slope * self.at(end), slopes: vec![(j, slope)] })
    }
}
