//! The function `f - level g`, rewritten with facts until it is convex but for single variables' squares.
//!
//! The squares of binaries are linear, and a diagonal moved into them convexifies or strengthens the rest (Hammer and
//! Rubin 1970; Billionnet, Elloumi and Plateau 2009). For `0 <= x <= u z` with a binary `z`, the square `d x^2` becomes
//! `d (x - a z)^2 + 2 d a x - d a^2 z`, which for the right `a` is as strong as its perspective (Wu, Sun, Li and Zheng 2017).

use super::diagonal;
use crate::function::Function;
use crate::model::Model;
use ndarray::{Array1, Array2, Axis};
use qfrac_linalg::eigvalsh;
use qfrac_model::certificate::{Bowl, End, Fact, Sum};
use qfrac_verify::rules::{Bounds, Interval};

/// This share of the largest coefficient stays on the diagonal, so that convexity can be proven.
const MARGIN: f64 = 1e-10;
/// Variables that are not binary count as convex if they curve down by no more than this share.
const NEARLY_CONVEX: f64 = 1e-6;
/// The square of a variable that gains nothing from it is worth this much beside the others'.
const LITTLE: f64 = 0.01;
/// A function that is not convex gets the squares of the equalities, this many times as strong as itself.
const PENALTY: f64 = 10.0;

/// `u'Qu + q'u + constant` for `u = x / scales`, with the facts that it is made of.
#[derive(Clone)]
pub struct Shape {
    pub level: f64,
    pub matrix: Array2<f64>,
    pub slopes: Array1<f64>,
    pub constant: f64,
    /// `Q` less this is positive semidefinite.
    pub diagonal: Array1<f64>,
    sum: Sum,
}

/// The inequality `weight (x - most z) <= 0`, with `x >= 0` and a binary `z`.
pub struct Switch {
    pub inequality: usize,
    pub x: usize,
    pub z: usize,
    weight: f64,
    pub most: f64,
}

pub fn switches(model: &Model) -> Vec<Switch> {
    let mut is_taken = vec![false; model.n()];
    let is_binary = |j: usize| model.is_whole(j) && model.whole.0[j] == Interval { low: 0.0, high: 1.0 };
    let all = model.constraints.iter().filter_map(|constraint| {
        let (&Fact::Inequality(inequality), &[first, second]) = (&constraint.fact, &constraint.function.linear[..])
        else {
            return None;
        };
        let ((x, weight), (z, c)) = if first.1 > 0.0 { (first, second) } else { (second, first) };
        let is_switch = constraint.function.constant == 0.0 && weight > 0.0 && c < 0.0 && is_binary(z) && !is_binary(x);
        (is_switch && model.whole.0[x].low >= 0.0).then_some(Switch { inequality, x, z, weight, most: -c / weight })
    });
    all.filter(|switch| !std::mem::replace(&mut is_taken[switch.x], true)).collect()
}

impl Shape {
    /// The function with its axes taken out, and the largest diagonal.
    pub fn new(model: &Model, level: f64, scales: &[f64], switches: &[Switch]) -> Option<Self> {
        let (n, (f, g, _)) = (model.n(), &model.ratios[0]);
        let (matrix, slopes, diagonal) = (Array2::zeros((n, n)), Array1::zeros(n), Array1::zeros(n));
        let mut shape = Self { level, matrix, slopes, constant: 0.0, diagonal, sum: Sum::new() };
        shape.add(1.0, f, scales);
        shape.add(-level, g, scales);
        let size = shape.matrix.fold(0.0, |most: f64, entry| most.max(entry.abs()));
        let is_curved = |j: &usize| f.products.iter().chain(&g.products).any(|term| term.0 == *j || term.1 == *j);
        let mut curved: Vec<_> = (0..model.given.n).filter(is_curved).collect();
        shape.take_out_axes(model, scales);
        if least_eigenvalue(&shape.matrix, &curved)? < -NEARLY_CONVEX * size {
            shape.add_equalities(model, scales, &curved, size);
        }
        curved.retain(|_| size > 0.0);
        [true, false].into_iter().find_map(|spares| shape.choose_diagonal(model, switches, &curved, size, spares))?;
        Some(shape)
    }

    fn add(&mut self, weight: f64, function: &Function, scales: &[f64]) {
        self.constant += weight * function.constant;
        function.linear.iter().for_each(|&(j, c)| self.slopes[j] += weight * c * scales[j]);
        function.products.iter().for_each(|&(i, j, c)| self.add_product(i, j, weight * c * scales[i] * scales[j]));
    }

    fn add_product(&mut self, i: usize, j: usize, c: f64) {
        self.matrix[[i, j]] += 0.5 * c;
        self.matrix[[j, i]] += 0.5 * c;
    }

    /// Adds equality `i` times an affine function, which changes nothing at a feasible point.
    fn add_multiple(&mut self, model: &Model, i: usize, factor: &Function, scales: &[f64]) {
        let row = &model.constraints[i].function;
        self.add(factor.constant, row, scales);
        self.sum.push((factor.constant, Fact::Equality(i)));
        for &(k, weight) in &factor.linear {
            row.linear.iter().for_each(|&(j, c)| self.add_product(j, k, weight * c * scales[j] * scales[k]));
            self.slopes[k] += weight * row.constant * scales[k];
            self.sum.push((weight, Fact::Multiple(i, k, 0.0)));
        }
    }

    /// With `s = v'x`, the term `c (v'x)^2` becomes `c s^2` by adding `-c (v'x - s) (v'x + s)`.
    fn take_out_axes(&mut self, model: &Model, scales: &[f64]) {
        let (axes, (f, g, _)) = (&model.given.axes, &model.ratios[0]);
        for (k, axis) in axes.iter().enumerate() {
            let (s, mut v) = (model.n() - axes.len() + k, vec![0.0; model.n()]);
            axis.linear.iter().for_each(|&(j, c)| v[j] = c);
            // The axis is an eigenvector of the numerator or the denominator, which is then the one of low rank.
            let owned = [(1.0, f), (-self.level, g)].map(|(weight, function)| weight * eigenvalue(function, &v));
            let c: f64 = owned.iter().filter(|&&c| c < 0.0).sum();
            if c < 0.0 {
                let linear = axis.linear.iter().copied().chain([(s, 1.0)]).map(|(j, entry)| (j, -c * entry)).collect();
                self.add_multiple(
                    model,
                    model.equalities - axes.len() + k,
                    &Function { linear, ..Function::default() },
                    scales,
                );
                self.diagonal[s] = self.matrix[[s, s]] * (1.0 + NEARLY_CONVEX);
            }
        }
    }

    fn add_equalities(&mut self, model: &Model, scales: &[f64], curved: &[usize], size: f64) {
        let strength = PENALTY * size * (curved.len() as f64).sqrt();
        for (i, constraint) in model.constraints[..model.equalities].iter().enumerate() {
            let row = &constraint.function;
            let weight = strength / row.linear.iter().map(|&(j, c)| (c * scales[j]).powi(2)).sum::<f64>();
            if weight.is_finite() && row.linear.iter().all(|(j, _)| curved.binary_search(j).is_ok()) {
                let linear = row.linear.iter().map(|&(j, c)| (j, weight * c)).collect();
                self.add_multiple(
                    model,
                    i,
                    &Function { linear, constant: weight * row.constant, products: Vec::new() },
                    scales,
                );
            }
        }
    }

    /// If it `spares` the variables that are not binary, they give up no curvature, unless they are not convex alone.
    fn choose_diagonal(
        &mut self,
        model: &Model,
        switches: &[Switch],
        curved: &[usize],
        size: f64,
        spares: bool,
    ) -> Option<()> {
        if curved.is_empty() {
            return Some(());
        }
        let is_binary = |j: usize| model.is_binary(&model.whole, j);
        let others: Vec<_> = curved.iter().copied().filter(|&j| !is_binary(j)).collect();
        let (least, margin) = (least_eigenvalue(&self.matrix, &others)?.min(size), MARGIN * size);
        let is_convex = spares && least > -NEARLY_CONVEX * size;
        let floor = if is_convex { (2.0 * least - 2.0 * margin).min(0.0) } else { f64::NEG_INFINITY };
        let each = |value: &dyn Fn(usize) -> f64| curved.iter().map(|&j| value(j)).collect::<Array1<f64>>();
        let floors = each(&|j| if is_binary(j) { f64::NEG_INFINITY } else { floor });
        let gains = |j: usize| !is_convex || model.is_whole(j) || switches.iter().any(|switch| switch.x == j);
        let weights = each(&|j| if gains(j) { 1.0 } else { LITTLE });

        let matrix = self.matrix.select(Axis(0), curved).select(Axis(1), curved);
        let first = size - least_eigenvalue(&self.matrix, curved)?.min(0.0);
        let mut depths = std::iter::successors(Some(first), |depth| Some(30.0 * depth)).take(6);
        let start = |depth: f64| floors.mapv(|floor| if floor.is_finite() { 0.5 * (floor + least) } else { -depth });
        let found = depths.find_map(|depth| diagonal::largest(&matrix, &weights, &floors, start(depth)))?;
        curved.iter().zip(found).for_each(|(&j, d)| self.diagonal[j] = d - margin);
        Some(())
    }

    /// Moves the diagonal of a switched `x` into `d (x - a z)^2`, by adding `2 d a (x - most z) (1 - z)`.
    pub fn lift(&mut self, switch: &Switch, a: f64, scales: &[f64]) {
        let Switch { inequality, x, z, weight, most } = *switch;
        let d = self.diagonal[x] / scales[x].powi(2);
        if d > 0.0 && a > 0.0 {
            let term = Function {
                constant: 0.0,
                linear: vec![(x, 1.0), (z, -most)],
                products: vec![(x, z, -1.0), (z, z, most)],
            };
            self.add(2.0 * d * a, &term, scales);
            self.sum.push((2.0 * d * a / weight, Fact::Product(inequality, End::Upper(z))));
            self.diagonal[z] += d * a * (2.0 * most * (1.0 - MARGIN) - a * (1.0 + NEARLY_CONVEX)) * scales[z].powi(2);
            self.diagonal[x] = 0.0;
        }
    }

    /// Whether the variable's square is replaced by its secant: it is binary, or the square curves down.
    pub fn is_flattened(&self, model: &Model, j: usize) -> bool {
        self.diagonal[j] < 0.0 || model.is_binary(&model.whole, j)
    }

    /// The amount by which each secant of this box lies below its square at `x`, for the variables that need splits.
    pub fn errors(&self, bounds: &Bounds, scales: &[f64], x: &[f64]) -> Vec<f64> {
        let error = |j: usize| {
            self.diagonal[j].min(0.0) * (x[j] - bounds.0[j].low) * (x[j] - bounds.0[j].high) / scales[j].powi(2)
        };
        (0..x.len()).map(|j| if self.diagonal[j] < 0.0 { error(j).clamp(0.0, f64::MAX.sqrt()) } else { 0.0 }).collect()
    }

    pub fn bowl(&self, scales: &[f64]) -> Bowl {
        let diagonal = self.diagonal.iter().zip(scales).map(|(d, scale)| d / (scale * scale)).enumerate();
        Bowl::new(Some((0, self.level)), self.sum.clone(), diagonal.filter(|entry| entry.1 != 0.0).collect())
    }
}

fn least_eigenvalue(matrix: &Array2<f64>, lines: &[usize]) -> Option<f64> {
    let part = matrix.select(Axis(0), lines).select(Axis(1), lines);
    if lines.is_empty() { Some(f64::INFINITY) } else { Some(eigvalsh(part.view()).ok()?[0]) }
}

/// The function's eigenvalue at the unit vector `v`, or 0 if that is no eigenvector.
fn eigenvalue(function: &Function, v: &[f64]) -> f64 {
    let mut image = vec![0.0; v.len()];
    for &(i, j, c) in &function.products {
        image[i] += 0.5 * c * v[j];
        image[j] += 0.5 * c * v[i];
    }
    let value = qfrac_linalg::kernels::dot(&image, v);
    if qfrac_linalg::norm(&image[..]) <= (1.0 + MARGIN) * value.abs() { value } else { 0.0 }
}
