//! Sequential quadratic programming on a ratio or a sum of ratios, in the user's own variables
//! (Nocedal and Wright 2006, chapter 18).
//!
//! For `r = f / g` the gradient is `(f' - r g') / g`, and the Hessian is `(f'' - r g'' - r' g'^T - g' r'^T) / g`.

use crate::function::Function;
use crate::model::{Constraint, Model};
use crate::quadratic::{Ending, Quadratic};
use ndarray::{Array1, Array2, ArrayView1, Axis};
use qfrac_linalg::{Cholesky, norm};
use qfrac_model::Monitor;
use qfrac_verify::rules::{Bounds, Interval};

/// The most free variables and constraints together. Each step costs their cube.
const MAX_LINES: usize = 250;
const MAX_STEPS: usize = 30;
/// The search has converged when a step is this short, in the variables' scales.
const CONVERGED: f64 = 1e-10;
/// A step is halved at most this often, until it gains this share of its promise.
const MAX_HALVINGS: i32 = 20;
const SUFFICIENT: f64 = 1e-4;
/// The squares of the active constraints are added this strongly, and then a diagonal that grows from this share.
const STIFFNESS: f64 = 10.0;
const LEAST_SHIFT: f64 = 1e-9;

struct Setting<'a> {
    model: &'a Model,
    bounds: &'a Bounds,
    free: Vec<usize>,
    /// Each variable's place among the free ones, and its scale.
    places: Vec<Option<(usize, f64)>>,
    constraints: Vec<&'a Constraint>,
}

impl Model {
    /// A local minimum near `start`, or the last point on the way. `None` where the method does not apply.
    pub fn newton(&self, bounds: &Bounds, start: &[f64], monitor: &Monitor) -> Option<Vec<f64>> {
        (self.cones.is_empty() && (self.given.is_sum || self.given.ratios.len() == 1)).then_some(())?;
        let mut x: Vec<_> =
            start[..self.given.n].iter().zip(&bounds.0).map(|(x, range)| x.max(range.low).min(range.high)).collect();
        let setting = Setting::new(self, bounds, &x);
        (setting.free.len() + setting.constraints.len() <= MAX_LINES && self.value(&x).is_finite()).then_some(())?;
        let mut multipliers = Array1::zeros(setting.free.len() + setting.constraints.len());
        for count in (0..MAX_STEPS).take_while(|_| !setting.free.is_empty() && monitor.stop().is_none()) {
            let Some((step, slope)) = setting.step(&x, &mut multipliers) else { return (count > 0).then_some(x) };
            let Some(next) = setting.search_line(&x, &step, slope, &multipliers) else { break };
            x = next;
            if norm(&step) < CONVERGED {
                break;
            }
        }
        Some(x)
    }
}

impl<'a> Setting<'a> {
    fn new(model: &'a Model, bounds: &'a Bounds, x: &[f64]) -> Self {
        let width = |j: usize| bounds.0[j].high - bounds.0[j].low;
        let (free, mut places): (Vec<_>, _) = ((0..x.len()).filter(|&j| width(j) > 0.0).collect(), vec![None; x.len()]);
        free.iter().enumerate().for_each(|(a, &j)| places[j] = Some((a, model.local_scale(bounds, x, j))));
        let constraints =
            model.own_constraints().filter(|c| c.function.slopes(x).any(|(j, _)| places[j].is_some())).collect();
        Self { model, bounds, free, places, constraints }
    }

    fn gradient(&self, function: &Function, x: &[f64]) -> Array1<f64> {
        let mut gradient = Array1::zeros(self.free.len());
        function
            .slopes(x)
            .for_each(|(j, slope)| self.places[j].into_iter().for_each(|(a, scale)| gradient[a] += slope * scale));
        gradient
    }

    fn add_hessian(&self, hessian: &mut Array2<f64>, weight: f64, function: &Function) {
        for ((a, first), (b, second), c) in
            function.products.iter().filter_map(|&(i, j, c)| Some((self.places[i]?, self.places[j]?, c)))
        {
            hessian[[a, b]] += weight * c * first * second;
            hessian[[b, a]] += weight * c * first * second;
        }
    }

    /// The step of the quadratic model, and the objective's slope along it. The multipliers are renewed.
    fn step(&self, x: &[f64], multipliers: &mut Array1<f64>) -> Option<(Array1<f64>, f64)> {
        let k = self.free.len();
        let (mut gradient, mut hessian) = (Array1::zeros(k), Array2::zeros((k, k)));
        for (f, g) in &self.model.given.ratios {
            let (below, rise) = (g.value(x), self.gradient(g, x));
            let ratio = f.value(x) / below;
            let own = (self.gradient(f, x) - &rise * ratio) / below;
            self.add_hessian(&mut hessian, below.recip(), f);
            self.add_hessian(&mut hessian, -ratio / below, g);
            add_outer(&mut hessian, -below.recip(), own.view(), rise.view());
            gradient += &own;
        }
        let room = |&j: &usize| {
            let scale = self.places[j].map_or(1.0, |place| place.1);
            Interval {
                low: ((self.bounds.0[j].low - x[j]) / scale).max(-1.0),
                high: ((self.bounds.0[j].high - x[j]) / scale).min(1.0),
            }
        };
        let (mut ranges, mut rows, mut norms): (Vec<_>, _, _) =
            (self.free.iter().map(room).collect(), Array2::zeros((0, k)), vec![1.0; k]);
        for (Constraint { function, opposite, .. }, &multiplier) in
            self.constraints.iter().zip(multipliers.iter().skip(k))
        {
            self.add_hessian(&mut hessian, multiplier, function);
            let row = self.gradient(function, x);
            let length = Some(norm(&row)).filter(|length| length.is_normal()).unwrap_or(1.0);
            let high = -function.value(x) / length;
            ranges.push(Interval { low: if opposite.is_some() { high } else { f64::NEG_INFINITY }, high });
            rows.push_row((row / length).view()).ok()?;
            norms.push(length);
        }

        let size = Some(norm(&hessian).max(norm(&gradient))).filter(|size| size.is_normal())?;
        let is_active = |line: usize| {
            multipliers[line] != 0.0 && ranges[line].high.abs().min(ranges[line].low.abs()) < CONVERGED.sqrt()
        };
        let definite = make_definite(hessian / size, &rows, is_active)?;
        let Ending::Optimal { u, multipliers: found } =
            Quadratic::new(&definite, &rows).solve(&(&gradient / size).to_vec(), &ranges)
        else {
            return None;
        };
        *multipliers = Array1::from(found) * size / Array1::from(norms);
        let step = Array1::from(u);
        let slope = gradient.dot(&step);
        Some((step, slope))
    }

    /// Backtracks on the objective plus the violations, each priced above its multiplier.
    fn search_line(&self, x: &[f64], step: &Array1<f64>, slope: f64, multipliers: &Array1<f64>) -> Option<Vec<f64>> {
        let penalty = |x: &[f64]| {
            let priced = self.constraints.iter().zip(multipliers.iter().skip(self.free.len()));
            priced
                .map(|(c, multiplier)| {
                    2.0 * multiplier.abs()
                        * if c.opposite.is_some() { c.function.value(x).abs() } else { c.function.value(x).max(0.0) }
                })
                .sum::<f64>()
        };
        let (merit, promise) = (self.model.value(x) + penalty(x), (slope - penalty(x)).min(0.0));
        (0..MAX_HALVINGS).map(|halvings| 0.5_f64.powi(halvings)).find_map(|length| {
            let moved = |j: usize| {
                self.places[j].map_or(x[j], |(a, scale)| {
                    (x[j] + length * scale * step[a]).max(self.bounds.0[j].low).min(self.bounds.0[j].high)
                })
            };
            let trial: Vec<_> = (0..x.len()).map(moved).collect();
            // A short step is taken whole: along a curved constraint the penalty would refuse it (the Maratos effect).
            let is_short = norm(step) < SUFFICIENT && self.model.value(&trial).is_finite();
            (is_short || self.model.value(&trial) + penalty(&trial) <= merit + SUFFICIENT * length * promise)
                .then_some(trial)
        })
    }
}

/// Adds `weight (a b' + b a')`.
fn add_outer(matrix: &mut Array2<f64>, weight: f64, a: ArrayView1<'_, f64>, b: ArrayView1<'_, f64>) {
    for (i, mut row) in matrix.axis_iter_mut(Axis(0)).enumerate() {
        row.scaled_add(weight * a[i], &b);
        row.scaled_add(weight * b[i], &a);
    }
}

/// The squares of the active bounds and rows change no step that keeps them active. What they leave takes a diagonal.
fn make_definite(
    mut hessian: Array2<f64>,
    rows: &Array2<f64>,
    is_active: impl Fn(usize) -> bool,
) -> Option<Array2<f64>> {
    let k = hessian.nrows();
    if Cholesky::shifted(hessian.view(), -LEAST_SHIFT).is_none() {
        (0..k).filter(|&a| is_active(a)).for_each(|a| hessian[[a, a]] += STIFFNESS);
        (0..rows.nrows())
            .filter(|&i| is_active(k + i))
            .for_each(|i| add_outer(&mut hessian, 0.5 * STIFFNESS, rows.row(i), rows.row(i)));
    }
    let mut shifts =
        std::iter::successors(Some(LEAST_SHIFT), |shift| Some(10.0 * shift)).take_while(|&shift| shift <= STIFFNESS);
    let shift = shifts.find(|&shift| Cholesky::shifted(hessian.view(), shift).is_some())?;
    Some(hessian + Array2::<f64>::eye(k) * (2.0 * shift))
}
