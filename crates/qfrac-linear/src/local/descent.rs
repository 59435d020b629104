//! A local search by successive linear programs with an exact penalty (Zhang, Kim and Lasdon 1985).
//!
//! It suits what a barrier method does not: many equalities, no interior, and optima at vertices. It claims nothing.

use crate::function::{Accumulator, Function};
use crate::model::Model;
use crate::simplex::{Basis, Rows, Simplex, Solved};
use qfrac_model::Monitor;
use qfrac_verify::rules::Bounds;

const MAX_STEPS: usize = 40;
/// The price of a violation, with the objective and each constraint scaled to slopes of 1, starts here and may grow.
const FIRST_PRICE: f64 = 10.0;
const BOLD_PRICE: f64 = 1.0;
const MAX_PRICE: f64 = 1e6;
const PRICE_GROWTH: f64 = 20.0;
/// The first trust region, in the variables' scales.
const FIRST_RADIUS: f64 = 0.5;
/// A step that achieves less than the first share of its promise shrinks the region; more than the second widens it.
const POOR: f64 = 0.25;
const GOOD: f64 = 0.75;
/// The search has converged when a step promises less than this. A violation below the second is left to the store.
const STATIONARY: f64 = 1e-7;
const NEARLY_FEASIBLE: f64 = 1e-6;
/// A variable that is in no product may move this many of its scales in one step.
const STRAIGHT_REACH: f64 = 10.0;

pub struct Descent<'a> {
    model: &'a Model,
    simplex: Simplex,
}

/// What stays fixed during one search.
struct Setting<'a> {
    model: &'a Model,
    bounds: &'a Bounds,
    scales: Vec<f64>,
    /// What the objective and then each constraint and cone is divided by.
    norms: Vec<f64>,
}

impl<'a> Descent<'a> {
    pub fn new(model: &'a Model) -> Self {
        Self { model, simplex: Simplex::new() }
    }

    /// A nearly feasible point of the box, as low as can be reached from `start`. A bold search strays further.
    pub fn run(&mut self, bounds: &Bounds, start: &[f64], is_bold: bool, monitor: &Monitor) -> Option<Vec<f64>> {
        let mut x: Vec<_> = start.iter().zip(&bounds.0).map(|(x, range)| x.max(range.low).min(range.high)).collect();
        let setting = Setting::new(self.model, bounds, &x);
        let (mut price, mut radius, mut basis) =
            (if is_bold { BOLD_PRICE } else { FIRST_PRICE }, FIRST_RADIUS, None::<Basis>);
        let mut now = setting.measure(&x);
        for _ in (0..MAX_STEPS).take_while(|_| monitor.stop().is_none()) {
            let Some((step, modelled)) = self.step(setting.linearise(&x, None, radius, price), &mut basis, monitor)
            else {
                break;
            };
            let merit = |(value, violation): (f64, f64)| value + price * violation;
            let promised = merit(now) - modelled;
            if promised <= STATIONARY * price.sqrt() {
                if now.1 <= NEARLY_FEASIBLE || price > MAX_PRICE {
                    break;
                }
                (price, radius) = (PRICE_GROWTH * price, FIRST_RADIUS);
                continue;
            }
            let mut trial = setting.moved(&x, &step);
            let mut then = setting.measure(&trial);
            // The second-order correction: the same program, with the constraints' curvature along the step.
            if merit(now) - merit(then) < GOOD * promised && then.1 > NEARLY_FEASIBLE.powi(2) {
                let corrected = self.step(setting.linearise(&x, Some(&trial), radius, price), &mut basis, monitor);
                let corrected = corrected.map(|(step, _)| setting.moved(&x, &step)).map(|x| (setting.measure(&x), x));
                (then, trial) = corrected.filter(|better| merit(better.0) < merit(then)).unwrap_or((then, trial));
            }
            let achieved = (merit(now) - merit(then)) / promised;
            let length =
                (0..x.len()).filter(|&j| self.model.is_curved(j)).fold(0.0, |most: f64, j| most.max(step[j].abs()));
            radius = match achieved {
                share if share > GOOD => radius.max(2.0 * length),
                share if share > POOR => radius,
                _ => POOR * if length > 0.0 { length } else { radius },
            };
            if achieved > 0.0 {
                (x, now) = (trial, then);
            }
        }
        (now.1 <= NEARLY_FEASIBLE.sqrt()).then_some(x)
    }

    /// The solution of one program, and its value.
    fn step(
        &mut self,
        (columns, rows): (Vec<[f64; 3]>, Rows),
        basis: &mut Option<Basis>,
        monitor: &Monitor,
    ) -> Option<(Vec<f64>, f64)> {
        self.simplex.load(&columns, &rows);
        basis.as_ref().inspect(|basis| self.simplex.start_from(basis));
        let Solved::Optimal { x: step, .. } = self.simplex.solve(false, monitor) else { return None };
        *basis = self.simplex.basis();
        let value = columns.iter().zip(&step).map(|(column, u)| column[0] * u).sum();
        Some((step, value))
    }
}

impl Model {
    /// How far `x` is from feasible, in the variables' scales.
    pub fn violation(&self, bounds: &Bounds, x: &[f64]) -> f64 {
        Setting::new(self, bounds, x).measure(x).1
            + if x.iter().all(|entry| entry.is_finite()) { 0.0 } else { f64::INFINITY }
    }
}

impl<'a> Setting<'a> {
    fn new(model: &'a Model, bounds: &'a Bounds, x: &[f64]) -> Self {
        let scale = |j: usize| model.local_scale(bounds, x, j);
        let mut setting = Self { model, bounds, scales: (0..x.len()).map(scale).collect(), norms: Vec::new() };
        // Slopes at a point of typical size, as those at `x` may vanish.
        let typical: Vec<_> = x.iter().zip(&setting.scales).map(|(x, scale)| x.abs().max(POOR * scale)).collect();
        let norm = |slopes: &mut dyn Iterator<Item = (usize, f64)>| {
            let largest = slopes.fold(0.0, |most: f64, (j, slope)| most.max((slope * setting.scales[j]).abs()));
            if largest.is_normal() { largest } else { 1.0 }
        };
        let ratios = model.ratios.iter().map(|(f, g, least)| {
            let denominator = g.value(x).max(*least);
            let value = f.value(x) / denominator;
            norm(&mut f.slopes(&typical).chain(g.slopes(&typical).map(|(j, slope)| (j, value * slope)))) / denominator
        });
        let constraints = model.constraints.iter().map(|constraint| norm(&mut constraint.function.slopes(&typical)));
        let cones = model.cones.iter().map(|k| norm(&mut k.rows.iter().chain([&k.axis]).flat_map(|row| row.slopes(x))));
        setting.norms = [ratios.fold(0.0, f64::max)].into_iter().chain(constraints).chain(cones).collect();
        setting
    }

    /// The scaled objective, and the sum of the scaled violations.
    fn measure(&self, x: &[f64]) -> (f64, f64) {
        let ratios = self.model.ratios.iter().map(|(f, g, least)| f.value(x) / g.value(x).max(*least));
        let constraints = self.model.constraints.iter().map(|constraint| match constraint.function.value(x) {
            value if constraint.opposite.is_some() => value.abs(),
            value => value,
        });
        let cones = self.model.cones.iter().map(|cone| cone.direction(x).0 - cone.axis.value(x));
        let violations = constraints.chain(cones).zip(&self.norms[1..]).map(|(excess, norm)| excess.max(0.0) / norm);
        (ratios.fold(f64::NEG_INFINITY, f64::max) / self.norms[0], violations.sum())
    }

    fn moved(&self, x: &[f64], step: &[f64]) -> Vec<f64> {
        x.iter().zip(&self.scales).zip(step).map(|((x, scale), u)| x + scale * u).collect()
    }

    /// The columns are the scaled step, the objective, and then the violations. The constraints are exact at `trial`.
    fn linearise(&self, x: &[f64], trial: Option<&[f64]>, radius: f64, price: f64) -> (Vec<[f64; 3]>, Rows) {
        let (model, n, free) = (self.model, x.len(), f64::INFINITY);
        let step = |j: usize| {
            let reach = if model.is_curved(j) { radius } else { STRAIGHT_REACH };
            let room = |distance: f64| if distance > 0.0 { (distance / self.scales[j]).min(reach) } else { 0.0 };
            [0.0, -room(x[j] - self.bounds.0[j].low), room(self.bounds.0[j].high - x[j])]
        };
        let mut columns: Vec<_> = (0..n).map(step).chain([[1.0, -free, free]]).collect();
        let (mut rows, mut gradient) = (Rows::default(), Accumulator::new(n));
        let add = |gradient: &mut Accumulator, weight: f64, function: &Function| {
            function.slopes(x).for_each(|(j, slope)| gradient.add(j, weight * slope * self.scales[j]));
        };
        for (f, g, least) in &model.ratios {
            let denominator = g.value(x).max(*least);
            let value = f.value(x) / denominator;
            add(&mut gradient, 1.0, f);
            add(&mut gradient, -value, g);
            rows.push(gradient.take(denominator * self.norms[0]).chain([(n, -1.0)]), -free, -value / self.norms[0]);
        }
        let mut norms = self.norms[1..].iter().copied();
        let mut push = |gradient: &mut Accumulator, value: f64, is_equality: bool| {
            let (norm, first) = (norms.next().unwrap_or(1.0), columns.len());
            let violations = [(first, -1.0), (first + 1, 1.0)].into_iter().take(1 + usize::from(is_equality));
            columns.extend(violations.clone().map(|_| [price, 0.0, free]));
            rows.push(
                gradient.take(norm).chain(violations),
                if is_equality { -value / norm } else { -free },
                -value / norm,
            );
        };
        for constraint in &model.constraints {
            add(&mut gradient, 1.0, &constraint.function);
            let bend = |y: &[f64]| {
                constraint.function.products.iter().map(|&(i, j, c)| c * (y[i] - x[i]) * (y[j] - x[j])).sum()
            };
            push(&mut gradient, constraint.function.value(x) + trial.map_or(0.0, bend), constraint.opposite.is_some());
        }
        for cone in &model.cones {
            let (length, direction) = cone.direction(x);
            cone.rows.iter().zip(direction).for_each(|(row, weight)| add(&mut gradient, weight, row));
            add(&mut gradient, -1.0, &cone.axis);
            push(&mut gradient, length - cone.axis.value(x), false);
        }
        (columns, rows)
    }
}
