//! Improves a feasible point by steps of 1 in one whole variable, or in two at once.

use crate::function::Function;
use crate::model::Model;

/// A constraint may be violated by this share of its terms, and a move must gain this share of the value.
const ROUNDING: f64 = 1e-12;
/// The most evaluations of a function's change.
const MAX_WORK: usize = 2_000_000;

/// A function, its value and its gradient at the present point, and its matrix among the movable variables.
struct Tracked {
    value: f64,
    slopes: Vec<f64>,
    /// The second derivatives; empty for an affine function.
    curvature: Vec<f64>,
    /// The values that it may take.
    range: (f64, f64),
}

/// A movable variable's number, and its change.
type Step = (usize, f64);

impl Tracked {
    fn new(function: &Function, x: &[f64], movable: &[usize], is_equality: bool) -> Self {
        let (k, place) = (movable.len(), |j: usize| movable.binary_search(&j).ok());
        let (mut slopes, mut curvature) =
            (vec![0.0; k], vec![0.0; if function.products.is_empty() { 0 } else { k * k }]);
        function.slopes(x).filter_map(|(j, slope)| Some((place(j)?, slope))).for_each(|(a, slope)| slopes[a] += slope);
        for (a, b, c) in function.products.iter().filter_map(|&(i, j, c)| Some((place(i)?, place(j)?, c))) {
            curvature[a * k + b] += c;
            curvature[b * k + a] += c;
        }
        let (value, room) = (function.value(x), ROUNDING * function.size(x));
        let range = (if is_equality { value.min(0.0) - room } else { f64::NEG_INFINITY }, value.max(0.0) + room);
        Self { value, slopes, curvature, range }
    }

    fn after(&self, [(a, first), (b, second)]: [Step; 2]) -> f64 {
        let at = |a: usize, b: usize| self.curvature.get(a * self.slopes.len() + b).copied().unwrap_or(0.0);
        let own = |a: usize, step: f64| step * (self.slopes[a] + 0.5 * step * at(a, a));
        self.value + own(a, first) + own(b, second) + first * second * at(a, b)
    }

    fn take(&mut self, steps: [Step; 2]) {
        self.value = self.after(steps);
        for (a, step) in steps {
            let row = self.curvature.iter().skip(a * self.slopes.len());
            self.slopes.iter_mut().zip(row).for_each(|(slope, entry)| *slope += step * entry);
        }
    }
}

impl Model {
    /// A point that is at least as good as the feasible `x`, with the same continuous variables.
    pub fn exchanged(&self, x: &[f64]) -> Vec<f64> {
        let (mut x, movable) = (x.to_vec(), &self.whole_variables);
        let functions =
            self.own_constraints().map(|c| &c.function).chain(self.given.ratios.iter().flat_map(|(f, g)| [f, g]));
        let stored: usize =
            functions.map(|function| movable.len().pow(1 + u32::from(!function.products.is_empty()))).sum();
        if stored > MAX_WORK || !self.cones.is_empty() {
            return x;
        }
        let track = |function, is_equality| Tracked::new(function, &x, movable, is_equality);
        let mut constraints: Vec<_> =
            self.own_constraints().map(|c| track(&c.function, c.opposite.is_some())).collect();
        let mut ratios: Vec<_> = self.given.ratios.iter().map(|(f, g)| [track(f, false), track(g, false)]).collect();
        let mut work = 0;
        while work < MAX_WORK {
            let is_inside = |&(a, step): &Step| {
                (self.whole.0[movable[a]].low..=self.whole.0[movable[a]].high).contains(&(x[movable[a]] + step))
            };
            let steps: Vec<_> = (0..movable.len()).flat_map(|a| [(a, 1.0), (a, -1.0)]).filter(is_inside).collect();
            let value =
                |steps: [Step; 2]| self.given.combine(ratios.iter().map(|[f, g]| (f.after(steps), g.after(steps))));
            let now = value([(0, 0.0); 2]);
            let mut best = (if now.is_finite() { now - ROUNDING * now.abs() } else { now }, None);
            for (place, &first) in steps.iter().enumerate() {
                let others = steps[..place].iter().copied().filter(|other| other.0 != first.0);
                for pair in others.chain([(first.0, 0.0)]).map(|second| [first, second]) {
                    let (reached, mut checks) = (value(pair), constraints.iter().inspect(|_| work += 1));
                    if reached < best.0 && checks.all(|c| (c.range.0..=c.range.1).contains(&c.after(pair))) {
                        best = (reached, Some(pair));
                    }
                    work += 2 * ratios.len();
                }
            }
            let Some(pair) = best.1 else { break };
            constraints.iter_mut().chain(ratios.iter_mut().flatten()).for_each(|tracked| tracked.take(pair));
            pair.iter().for_each(|&(a, step)| x[movable[a]] += step);
        }
        x
    }
}
