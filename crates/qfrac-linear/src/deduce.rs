//! What sums of facts say about a box. Bounds are guessed in doubles, and kept only if the checker's rule agrees.

use crate::model::{Model, Relaxation};
use qfrac_model::certificate::{End, Fact, Step, Sum};
use qfrac_verify::rules::{Bounds, Expansion, Interval, Part, Polynomial};
use std::collections::VecDeque;

/// A bound is worth a step of the proof if it takes this share off its interval.
const LEAST_GAIN: f64 = 0.02;
/// In a sum, each step sets off two more for each ratio.
const LEAST_GAIN_IN_SUM: f64 = 0.08;
/// A guess retreats by these shares of its size in turn, until it can be proven.
const RETREATS: [f64; 4] = [0.0, 1e-15, 1e-12, 1e-8];
/// An interval this narrow, in its variable's unit, is narrowed only to a point; and a bound this large is no use.
const NARROW: f64 = 1e-11;
const HUGE: f64 = 1e15;
/// Data that contradict each other by less than this share of their terms are better served by their point.
const DATA_ROUNDING: f64 = 4e-15;
/// Each bound costs a pass over its sum, so one step moves at most this many.
const MAX_ENDS: usize = 500;
/// Propagation looks at each constraint this often at most, on average.
const VISITS: usize = 8;

/// A bound this near a whole number, beside its size, is taken to allow it: the data may have been rounded.
const NEARLY_WHOLE: f64 = 1e-9;

/// This sum is positive throughout the box.
pub struct Refuted(pub Sum);

/// A box, and the steps that have narrowed it within the present node.
pub struct Narrowing<'a> {
    pub model: &'a Model,
    pub bounds: Bounds,
    /// Only points whose objective is below this matter. It never rises, and no bound that rests on the steps exceeds it.
    pub level: f64,
    pub steps: Vec<Step>,
    /// The variables whose bounds have moved since the last propagation.
    pub moved: Vec<usize>,
}

impl Model {
    /// The box that propagation alone leaves for the points below `level`, with its steps. `None` if it leaves nothing.
    pub fn propagated(&self, level: f64) -> Option<(Bounds, Vec<Step>)> {
        let (bounds, moved) = (self.whole().clone(), (0..self.whole().0.len()).collect());
        let mut narrowing = Narrowing { model: self, bounds, level, steps: Vec::new(), moved };
        narrowing.propagate().ok()?;
        Some((narrowing.bounds, narrowing.steps))
    }
}

impl Narrowing<'_> {
    /// The least value of the sum in the box.
    pub fn least(&self, sum: &Sum) -> f64 {
        let polynomial = self.model.facts.add_up(sum, &self.bounds);
        polynomial.map_or(f64::NEG_INFINITY, |polynomial| polynomial.expand(&self.bounds).least())
    }

    /// Narrows the box by a sum, without any ratio in it that is held to less than the level.
    pub fn apply(&mut self, sum: &[(f64, Fact)]) -> Result<(), Refuted> {
        let holds = |(_, fact): &&(f64, Fact)| self.model.facts.level(fact).is_none_or(|level| level >= self.level);
        let sum = &sum.iter().filter(holds).cloned().collect::<Sum>();
        let Ok(polynomial) = self.model.facts.add_up(sum, &self.bounds) else { return Ok(()) };
        self.apply_added(sum, &polynomial)
    }

    fn apply_added(&mut self, sum: &[(f64, Fact)], polynomial: &Polynomial) -> Result<(), Refuted> {
        let expansion = polynomial.expand(&self.bounds);
        let Some(slack) = self.rounding_allowance(sum, &expansion)? else { return Ok(()) };
        let ends = self.narrower_ends(&expansion, slack, sum.len() == 1);
        for &(end, value) in &ends {
            self.narrow(end, value);
        }
        let is_empty = ends.iter().any(|(end, _)| self.has_no_whole_value(end.variable()));
        self.steps.extend((!ends.is_empty()).then(|| Step::Narrow(sum.to_vec(), ends)));
        if is_empty { Err(Refuted(Sum::new())) } else { Ok(()) }
    }

    /// By how much the bounds that follow from a sum must let it miss; `None` if it misses already, by rounding alone.
    /// Whole variables cannot move to mend such a contradiction.
    fn rounding_allowance(&self, sum: &[(f64, Fact)], expansion: &Expansion<'_>) -> Result<Option<f64>, Refuted> {
        let in_whole = self.rounded_terms(sum, expansion);
        let terms = in_whole + size(expansion.parts.iter().filter(|part| !part.is_whole));
        if expansion.least() > DATA_ROUNDING * terms {
            return Err(Refuted(sum.to_vec()));
        }
        let slack = DATA_ROUNDING * in_whole;
        Ok(if slack > 0.0 && expansion.least() > 0.0 { None } else { Some(slack) })
    }

    /// The proven ends that are worth a step. Dense programs know what they imply for their own columns, so a sum of
    /// several facts only moves a bound that is split, or that is new.
    fn narrower_ends(&self, expansion: &Expansion<'_>, slack: f64, is_single: bool) -> Vec<(End, f64)> {
        let model = self.model;
        let is_idle = |j: usize| match model.relaxation {
            Relaxation::Convex => j < model.given.n && model.is_switched[j],
            _ => model.is_sum() && !model.is_curved(j) && !model.is_whole(j),
        };
        let is_wanted =
            |&(end, _): &(End, f64)| is_single || !is_idle(end.variable()) || self.bounds.at(end).is_infinite();
        let wanted = guesses(expansion, slack).filter(is_wanted);
        wanted.filter_map(|(end, value)| self.proven(expansion, end, value)).take(MAX_ENDS).collect()
    }

    /// Moves an end, with no step of the proof.
    pub fn narrow(&mut self, end: End, value: f64) {
        self.model.facts.narrow(&mut self.bounds, end, value);
        self.moved.push(end.variable());
    }

    /// The size of a sum's terms in whole variables. In a single constraint, whole coefficients do not count.
    fn rounded_terms(&self, sum: &[(f64, Fact)], expansion: &Expansion<'_>) -> f64 {
        let is_rounded = |part: &&Part| part.is_whole && (sum.len() > 1 || part.slope.high.fract() != 0.0);
        size(expansion.parts.iter().filter(is_rounded))
    }

    fn has_no_whole_value(&self, j: usize) -> bool {
        self.model.is_whole(j) && self.bounds.0[j].low > self.bounds.0[j].high
    }

    fn proven(&self, expansion: &Expansion<'_>, end: End, guess: f64) -> Option<(End, f64)> {
        let (Interval { low, high }, unit) = (self.bounds.0[end.variable()], self.model.units[end.variable()]);
        let is_whole = self.model.is_whole(end.variable());
        let rounded = end.inwards() * (end.inwards() * guess - NEARLY_WHOLE * (1.0 + guess.abs())).ceil() + 0.0;
        let guess = if is_whole { rounded } else { guess };
        let (old, guess) = (self.bounds.at(end), guess.max(low).min(high));
        let size = if (high - low).is_finite() { high - low } else { old.abs().max(unit) };
        let least_gain = if self.model.is_sum() { LEAST_GAIN_IN_SUM } else { LEAST_GAIN };
        let is_useful = |value: f64| match end.inwards() * (value - old) {
            gain if gain >= high - low => gain > 0.0,
            gain => gain.is_infinite() || (gain > least_gain * size && size > NARROW * unit.max(old.abs())),
        };
        let reach = guess.abs() + self.bounds.anchor(end.variable()).abs();
        let values = RETREATS
            .iter()
            .take(if is_whole { 1 } else { RETREATS.len() })
            .map(|share| guess - end.inwards() * share * reach);
        let mut useful = values.take_while(|&value| value.abs() < HUGE * unit && is_useful(value));
        useful.find(|&value| expansion.excludes(end, value)).map(|value| (end, value))
    }

    /// Passes the moved bounds through the constraints, and through the objective below a finite level.
    pub fn propagate(&mut self) -> Result<(), Refuted> {
        let (model, level) = (self.model, self.level);
        let (mut queue, mut is_queued) = (VecDeque::new(), vec![false; model.sides.len()]);
        // The convex relaxation's tangents say more than a dense objective's terms do one by one.
        let uses_objective = level.is_finite() && model.relaxation != Relaxation::Convex;
        let (mut visits, mut is_objective_due) = (VISITS * (model.sides.len() + 1), uses_objective);
        if self.moved.iter().any(|&j| self.has_no_whole_value(j)) {
            return Err(Refuted(Sum::new()));
        }
        while let Some(left) = visits.checked_sub(1) {
            visits = left;
            for &side in self.moved.drain(..).flat_map(|j| &model.occurrences[j]) {
                queue.extend((!std::mem::replace(&mut is_queued[side], true)).then_some(side));
            }
            if let Some(side) = queue.pop_front() {
                let (fact, polynomial) = &model.sides[side];
                is_queued[side] = false;
                self.apply_added(std::slice::from_ref(fact), polynomial)?;
                is_objective_due |= uses_objective && !self.moved.is_empty();
            } else if std::mem::take(&mut is_objective_due) {
                (0..model.ratios.len()).try_for_each(|i| self.apply(&[(1.0, Fact::Ratio(i, level))]))?;
            } else {
                break;
            }
        }
        self.moved.clear();
        let mut floors = model.open.iter().map(|&i| vec![(1.0, Fact::Floor(i))]);
        floors.find(|floor| self.least(floor) >= 0.0).map(Refuted).map_or(Ok(()), Err)
    }
}

/// The magnitudes of these variables' terms at the anchors.
fn size<'a>(parts: impl Iterator<Item = &'a Part>) -> f64 {
    parts.map(|part| (part.slope.high * part.anchor).abs()).sum()
}

/// A sum of least values, of which some may be minus infinity.
#[derive(Clone, Copy, Default)]
struct Activity {
    finite: f64,
    infinite: usize,
}

impl Activity {
    fn add(&mut self, term: f64) {
        if term.is_finite() { self.finite += term } else { self.infinite += 1 }
    }
}

/// For each variable, the polynomial is at least `square d^2 + slope d + rest`. Where that is `slack`, it suggests bounds.
fn guesses<'a>(expansion: &'a Expansion<'_>, slack: f64) -> impl Iterator<Item = (End, f64)> + 'a {
    let mut total =
        Activity { finite: expansion.constant - slack, infinite: usize::from(expansion.constant.is_infinite()) };
    let mut shares: Vec<_> = expansion.parts.iter().map(|part| (Activity::default(), part.slope)).collect();
    for (share, &own) in shares.iter_mut().zip(&expansion.own) {
        share.0.add(own);
        total.add(own);
    }
    for (&(a, b, c), &term) in expansion.cross.iter().zip(&expansion.shared) {
        total.add(term);
        for (own, other) in [(a, b), (b, a)] {
            shares[own].0.add(term);
            shares[own].1 = shares[own].1.plus(expansion.parts[other].range.times(c));
        }
    }
    let bounded = expansion.parts.iter().zip(shares).filter(move |(_, share)| share.0.infinite == total.infinite);
    bounded.flat_map(move |(part, (share, slope))| {
        let (rest, square, Interval { low, high }) = (total.finite - share.finite, part.square.low, part.range);
        let mirrored = Interval { low: -slope.high, high: -slope.low };
        let lower = first_root(square, slope, rest, low, high).map(|d| (End::Lower(part.variable), part.anchor + d));
        let upper =
            first_root(square, mirrored, rest, -high, -low).map(|d| (End::Upper(part.variable), part.anchor - d));
        lower.into_iter().chain(upper)
    })
}

/// How far from `low` towards `high` the least of `square d^2 + slope d + rest` stays positive, if it starts so.
fn first_root(square: f64, slope: Interval, rest: f64, low: f64, high: f64) -> Option<f64> {
    let mut reached = None;
    for (slope, from, to) in [(slope.high, low, high.min(0.0)), (slope.low, low.max(0.0), high)] {
        if from >= to {
            continue;
        }
        let starts_positive = match from.is_finite() {
            true => rest + if from == 0.0 { 0.0 } else { from * (square * from + slope) } > 0.0,
            false => square > 0.0 || (square == 0.0 && slope < 0.0),
        };
        if !starts_positive || !slope.is_finite() {
            break;
        }
        let half_sum = -0.5 * (slope + (slope * slope - 4.0 * square * rest).sqrt().copysign(slope));
        let roots = [half_sum / square, rest / half_sum].into_iter().filter(|root| root.is_finite() && *root >= from);
        let root = roots.fold(to, f64::min);
        reached = Some(root);
        if root < to {
            break;
        }
    }
    reached
}

#[cfg(test)]
mod tests {
    use super::*;
    use qfrac_model::Problem;

    fn propagated(constraints: &str) -> Option<Vec<[f64; 2]>> {
        let problem =
            Problem::from_json(format!(r#"{{"n": 2, "ratios": [{{"numerator": {{}}}}], {constraints}}}"#)).unwrap();
        let model = &Model::new(&problem, &Default::default(), &[1.0; 2], Relaxation::Linear)?;
        Some(model.propagated(f64::INFINITY)?.0.0.iter().map(|interval| [interval.low, interval.high]).collect())
    }

    #[test]
    fn bounds_that_are_doubles_come_out_exactly() {
        let product = r#""lower": [2, 1], "quadratic_equalities": [{"quad": [[0, 1], [0, 0]], "const": -8}]"#;
        assert_eq!(propagated(product), Some(vec![[2.0, 8.0], [1.0, 4.0]]));
        let binary =
            r#""lower": 0.25, "upper": 1, "quadratic_constraints": [{"quad": [[-1, 0], [0, 0]], "lin": [1, 0]}]"#;
        assert_eq!(propagated(binary), Some(vec![[1.0, 1.0], [0.25, 1.0]]));
    }

    #[test]
    fn integers_are_rounded_inwards_but_not_past_the_rounding_of_the_data() {
        let row =
            |a: f64, b: f64| format!(r#""integer": [0], "lower": 0, "inequalities": {{"A": [[{a}, 1]], "b": [{b}]}}"#);
        assert_eq!(propagated(&row(2.0, 7.5)), Some(vec![[0.0, 3.0], [0.0, 7.5]]));
        assert_eq!(propagated(&row(0.1, 0.3)).unwrap()[0], [0.0, 3.0]);
    }

    #[test]
    fn a_disc_bounds_free_variables_and_refutes_a_distant_box() {
        let disc = r#""quadratic_constraints": [{"quad": [[1, 0], [0, 1]], "lin": [-6, 0], "const": 5}]"#;
        let [low, high] = propagated(disc).unwrap()[0];
        assert!((1.0 - 1e-9..=1.0).contains(&low) && (5.0..5.0 + 1e-9).contains(&high));
        assert_eq!(propagated(&format!(r#""lower": 2.5, {disc}"#)), None);
    }
}
