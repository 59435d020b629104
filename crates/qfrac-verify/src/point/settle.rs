//! From a point that is nearly feasible to one that is: Newton's method on the violated constraints, in 32 digits.
//!
//! A tolerance on each constraint alone cannot do this. With `x <= 1e9 y` and a binary `y`, an error of 1e-9 in `y`
//! buys a whole unit of `x`. Only a point that meets all the constraints together shows a value to be within reach.

use super::constraints::{self, Constraint, DATA_ROUNDING, Measure};
use super::step::System;
use ndarray::{Array1, ArrayView1};
use qfrac_model::{Domain, Problem, Quadratic, Ratio, Wide};

/// Where constraints only touch, each step halves the distance.
const MAX_STEPS: usize = 100;
/// Once its steps have taken this many operations, a point that holds to the rounding of the data ends the search;
/// and this many end it anyway.
const AMPLE_WORK: f64 = 1e9;
const MAX_WORK: f64 = 1e11;
/// The search ends after this many steps that neither took up a constraint nor came nearer by this factor.
const MAX_STALLS: usize = 4;
const PROGRESS: f64 = 0.7;
/// An entry below this share of the step that made it is the step's rounding, and becomes zero.
const STEP_NOISE: f64 = 1e-13;
/// An entry below this many units that a step halves, to the second share, is on its way to a double root at zero.
const SMALL: f64 = 1e-6;
const HALVED: f64 = 1e-3;
/// In a positive domain, the violations that are left may change a ratio by this share.
const MAX_DRIFT: f64 = 1e-9;

/// A feasible point.
#[derive(Clone, Debug)]
pub struct Settled {
    pub point: Vec<Wide>,
    /// It meets every constraint to 28 digits. If not, the data contradict each other in their last digit.
    pub is_exact: bool,
}

impl Settled {
    /// The nearest point in doubles.
    pub fn rounded(&self) -> Array1<f64> {
        rounded(&self.point)
    }
}

fn rounded(point: &[Wide]) -> Array1<f64> {
    point.iter().map(|entry| entry.high).collect()
}

/// The rule for feasible points, for one problem.
pub struct Settler<'a> {
    problem: &'a Problem,
    constraints: Vec<Constraint<'a>>,
}

impl<'a> Settler<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        Self { problem, constraints: constraints::of(problem, problem.whole_variables()) }
    }

    /// A feasible point near `x`, with distances measured in `units`. Variables leave their bounds only if they must.
    /// Whole variables are rounded, and then never move.
    pub fn settle(&self, x: ArrayView1<'_, f64>, units: ArrayView1<'_, f64>) -> Option<Settled> {
        let (lower, upper) = (self.problem.lower(), self.problem.upper());
        if !(0..x.len()).all(|j| x[j].is_finite() && lower[j] <= upper[j]) {
            return None;
        }
        let mut start: Vec<_> = (0..x.len()).map(|j| Wide::from(x[j].clamp(lower[j], upper[j]))).collect();
        let mut units = units.to_owned();
        for j in (0..x.len()).filter(|&j| self.problem.whole_variables()[j]) {
            let whole = x[j].round().max(lower[j].ceil()).min(upper[j].floor()) + 0.0;
            (start[j], units[j]) = ((whole >= lower[j]).then_some(whole.into())?, 0.0);
        }
        let is_on_bound = |j: usize| start[j].high == lower[j] || start[j].high == upper[j];
        let held: Vec<_> = (0..x.len()).map(|j| if is_on_bound(j) { 0.0 } else { units[j] }).collect();
        let free: Vec<_> = (0..x.len()).map(|j| if lower[j] == upper[j] { 0.0 } else { units[j] }).collect();
        let has_choice = held != free;
        let settled = self.project(start.clone(), held).or_else(|| has_choice.then(|| self.project(start, free))?);
        settled.filter(|settled| self.is_in_domain(&settled.point))
    }

    /// Near a zero, what is left of the constraints' violations could be all of a denominator or a numerator.
    fn is_in_domain(&self, point: &[Wide]) -> bool {
        if self.problem.domain() != Domain::Positive {
            return true;
        }
        let x = rounded(point);
        let measures = self
            .constraints
            .iter()
            .map(|constraint| constraint.measure(point, &x, false, self.problem.whole_variables()));
        let doubt = measures.map(|measure| measure.doubt()).fold(0.0, f64::max);
        let drift = |function: &Quadratic| doubt * function.gradient(x.view()).abs().sum();
        self.problem.ratios().iter().all(|Ratio { numerator, denominator, .. }| {
            let (f, g) = (numerator.wide_value(point).total().high, denominator.wide_value(point));
            let (g, size) = (g.total().high, g.size);
            g > DATA_ROUNDING * size
                && drift(denominator) <= MAX_DRIFT * g
                && drift(numerator) <= MAX_DRIFT * g.max(f.abs())
        })
    }

    /// The same when nothing is known of the units: they are taken as 1, or else as the entries' sizes.
    pub fn settle_unscaled(&self, x: ArrayView1<'_, f64>) -> Option<Settled> {
        let sizes = || x.mapv(|entry| if entry.is_normal() { entry.abs() } else { 1.0 });
        self.settle(x, Array1::ones(x.len()).view()).or_else(|| self.settle(x, sizes().view()))
    }

    /// Each constraint that was ever violated is kept as an equality. A variable that reaches a bound gets the unit 0.
    fn project(&self, mut point: Vec<Wide>, mut units: Vec<f64>) -> Option<Settled> {
        let mut is_active: Vec<bool> = self.constraints.iter().map(Constraint::is_equality).collect();
        let (mut nearest, mut stalls, mut work) = (f64::INFINITY, 0, 0.0);
        // The point with the fewest constraints that hold only to rounding, and then the nearest.
        let mut within_rounding: Option<((usize, f64), Vec<Wide>)> = None;
        let mut linearised: Option<(Vec<usize>, System)> = None;
        for _ in 0..MAX_STEPS {
            let x = rounded(&point);
            let measures: Vec<_> = self
                .constraints
                .iter()
                .zip(&is_active)
                .map(|(c, &active)| c.measure(&point, &x, active, self.problem.whole_variables()))
                .collect();
            if measures.iter().all(Measure::is_exact) {
                return Some(Settled { point, is_exact: true });
            }
            let distance = measures.iter().map(Measure::distance).fold(0.0, f64::max);
            let rank = (measures.iter().filter(|measure| !measure.is_exact()).count(), distance);
            if measures.iter().all(Measure::is_rounding) && within_rounding.as_ref().is_none_or(|old| rank < old.0) {
                within_rounding = Some((rank, point.clone()));
            }

            let mut has_grown = false;
            for (active, _) in is_active.iter_mut().zip(&measures).filter(|(_, measure)| !measure.is_exact()) {
                has_grown |= !std::mem::replace(active, true);
            }
            let has_progressed = distance < PROGRESS * nearest;
            (nearest, stalls) = (nearest.min(distance), if has_grown || has_progressed { 0 } else { stalls + 1 });
            if stalls >= MAX_STALLS || work > if within_rounding.is_some() { AMPLE_WORK } else { MAX_WORK } {
                break;
            }

            let is_current = |(active, _): &(Vec<usize>, System)| {
                !has_grown && has_progressed && active.iter().all(|&i| self.constraints[i].is_linear())
            };
            let (active, mut system) =
                linearised.take().filter(is_current).unwrap_or_else(|| self.linearise(&is_active, &measures, &units));
            let (step, length) = system.solve(active.iter().map(|&i| -measures[i].value));
            work += system.work();
            if !length.is_finite() {
                break;
            }
            if !self.advance(&mut point, &mut units, &step, length) {
                linearised = Some((active, system));
            }
        }
        within_rounding.map(|(_, point)| Settled { point, is_exact: false })
    }

    /// The active constraints, with the equalities first and then the most distant, and their gradients.
    fn linearise(&self, is_active: &[bool], measures: &[Measure], units: &[f64]) -> (Vec<usize>, System) {
        let mut active: Vec<_> = (0..is_active.len()).filter(|&i| is_active[i]).collect();
        let equalities = self.constraints.partition_point(Constraint::is_equality);
        active[equalities..].sort_by(|&a, &b| measures[b].distance().total_cmp(&measures[a].distance()));
        let system = System::new(active.iter().map(|&i| self.constraints[i].gradient(&measures[i])), units);
        (active, system)
    }

    /// Takes the step, and returns whether a variable was stopped by a bound.
    fn advance(&self, point: &mut [Wide], units: &mut [f64], step: &[(usize, f64)], length: f64) -> bool {
        let mut is_stopped = false;
        for &(j, change) in step {
            point[j] += Wide::from(change);
            let left = point[j].high;
            let is_halved = left.abs() < SMALL * units[j] && (left + change).abs() <= HALVED * left.abs();
            if is_halved || left.abs() <= STEP_NOISE * length * units[j] {
                point[j] = Wide::default();
            }
            for (bound, side) in [(self.problem.lower()[j], -1.0), (self.problem.upper()[j], 1.0)] {
                if bound.is_finite() && side * (point[j] - Wide::from(bound)).high > 0.0 {
                    (point[j], units[j], is_stopped) = (Wide::from(bound), 0.0, true);
                }
            }
        }
        is_stopped
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::array;

    fn settle(constraints: &str, x: Array1<f64>) -> Option<Settled> {
        let text = format!(r#"{{"n": {}, "ratios": [{{"numerator": {{}}}}], {constraints}}}"#, x.len());
        Settler::new(&Problem::from_json(text).unwrap()).settle_unscaled(x.view())
    }

    #[test]
    fn a_big_m_does_not_leak() {
        let leak = r#""lower": 0, "inequalities": {"A": [[1, -1e9]], "b": [0]},
            "quadratic_constraints": [{"quad": [[0, 0], [0, -1]], "lin": [0, 1]}]"#;
        assert_eq!(settle(leak, array![1.0, 1e-9]).unwrap().rounded(), array![0.0, 0.0]);
    }

    #[test]
    fn constraints_that_only_touch_are_met_where_they_touch() {
        let tangent = r#""lower": [1, null], "quadratic_constraints": [{"quad": [[1, 0], [0, 1]], "const": -1}]"#;
        let settled = settle(tangent, array![1.0, 1e-5]).unwrap();
        assert!(settled.is_exact && settled.rounded()[1].abs() < 1e-13);
    }

    #[test]
    fn only_rounding_may_contradict() {
        let rows = |b: f64| format!(r#""equalities": {{"A": [[1, 2], [0.1, 0.2]], "b": [3, {b}]}}"#);
        assert!(!settle(&rows(0.3), array![1.0, 1.0]).unwrap().is_exact);
        assert!(settle(&rows(0.300_000_001), array![1.0, 1.0]).is_none());
    }

    #[test]
    fn a_set_that_is_only_approached_has_no_point() {
        let empty = r#""upper": [null, 0], "lower": [1, null], "quadratic_constraints": [{"quad": [[0, -1], [0, 0]], "const": 1}]"#;
        assert!(settle(empty, array![1e12, 0.0]).is_none());
    }
}
