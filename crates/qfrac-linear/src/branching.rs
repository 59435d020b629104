//! Where to split a box.

use crate::frame::Frame;
use crate::hyperbola::Hyperbola;
use crate::model::{Model, Relaxation};
use crate::program::Program;
use qfrac_model::certificate::{End, Step};
use qfrac_verify::rules::{Bounds, Interval};

/// A constraint without a multiplier still counts this much, as the point must meet it in the end.
const LEAST_WEIGHT: f64 = 1e-3;
/// A split lies this share of the way from the relaxed point to the interval's middle.
const TOWARDS_MIDDLE: f64 = 0.5;
/// An interval this narrow, beside its ends or its unit, is not split; nor is one that starts this many units out.
const NARROWEST: f64 = 1e-10;
const FURTHEST: f64 = 1e9;
/// A split of an infinite interval goes this many times as far out as its finite end.
const OUTWARDS: f64 = 4.0;
/// Errors that sum to less than this, in the frame's columns, do not tell where to split.
const NO_ERROR: f64 = 1e-12;

/// The two variables of a ratio keep this share of their error, and its axis takes it all.
const BESIDE_AXIS: f64 = 0.1;
/// A whole variable this near a whole number is not fractional.
const NEARLY_WHOLE: f64 = 1e-6;
/// A variable's costs are trusted once each end has moved this often, or once where a box costs no more than a try.
/// Until then its split is tried, for at most this
/// many variables of a box, and this many after the best so far (Achterberg, Koch and Martin 2005).
const RELIABLE: f64 = 2.0;
const MAX_PROBES: usize = 16;
const LOOKAHEAD: usize = 6;
/// A gain counts as at least this share of the other side's.
const LEAST_GAIN: f64 = 1e-3;
/// The split of a continuous variable is taken to gain this share of its error.
const ERROR_GAINED: f64 = 0.25;
/// A variable is wide while it has this share of its width at the root.
const WIDE: f64 = 0.1;

/// The relaxation's value with one end moved; infinity if no point is left.
pub type Probe<'a> = &'a mut dyn FnMut(End, f64) -> Option<f64>;

/// A split, and the end that moves in each of its two parts.
pub struct Branch {
    pub step: Step,
    pub parts: [(End, f64); 2],
    /// The part that is likelier to hold good points.
    pub preferred: usize,
}

/// The solution of a box's program.
pub struct Relaxed {
    pub columns: Vec<f64>,
    pub x: Vec<f64>,
    /// Each variable's share in the errors `|U_ij - u_i u_j|` of the products, weighted as in the Lagrangian.
    pub errors: Vec<f64>,
    /// The program's level and value, and how fast that falls as the level rises.
    pub level: f64,
    pub value: f64,
    pub rate: f64,
}

impl Relaxed {
    pub fn new(program: &Program<'_, '_>, columns: Vec<f64>, multipliers: &[f64]) -> Self {
        let x = program.frame.point(&columns);
        let ratios = program.frame.model.ratios.iter().zip(program.weights(multipliers));
        let rate = ratios.map(|((_, g, floor), (weight, _))| weight * g.value(&x).max(*floor)).sum();
        let (errors, value) = (errors(program, &columns, multipliers), columns[program.top()]);
        Self { x, errors, columns, level: program.level, value, rate }
    }

    /// A guess at the least objective in the box.
    pub fn estimate(&self) -> f64 {
        self.level + self.value / self.rate
    }
}

fn errors(program: &Program<'_, '_>, u: &[f64], multipliers: &[f64]) -> Vec<f64> {
    let (frame, model, level) = (&program.frame, program.frame.model, program.level);
    let mut scores = vec![0.0; model.n()];
    let mut weights = program.weights(multipliers);
    let ratios: Vec<_> = model.ratios.iter().zip(weights.by_ref()).collect();
    let ratios = ratios.into_iter().flat_map(|((f, g, _), weight)| [(f, 1.0, true, weight), (g, -level, true, weight)]);
    let constraints =
        model.constraints.iter().zip(weights).map(|(c, weight)| (&c.function, 1.0, c.opposite.is_none(), weight));
    for (function, factor, is_one_sided, (weight, scale)) in ratios.chain(constraints) {
        for &(i, j, c) in &function.products {
            let shortfall = factor * c * frame.scales[i] * frame.scales[j] * (u[i] * u[j] - u[frame.column(i, j)]);
            let harm = if is_one_sided { shortfall.max(0.0) } else { shortfall.abs() };
            let score = harm * (weight.abs() + LEAST_WEIGHT / scale);
            scores[i] += score;
            scores[j] += if i == j { 0.0 } else { score };
        }
    }
    for Hyperbola { t, s, u, .. } in model.hyperbolas() {
        scores[u] = scores[t].max(scores[s]);
        [t, s].into_iter().for_each(|j| scores[j] *= BESIDE_AXIS);
    }
    if model.is_sum() && model.given.has_few_variables() {
        blame_own_variables(frame, &frame.point(u), &mut scores);
    }
    scores
}

/// A split of one of few variables narrows the two of every ratio. So those pass their errors on, in proportion to how
/// far each variable moves the ratios within the box.
fn blame_own_variables(frame: &Frame<'_>, x: &[f64], scores: &mut [f64]) {
    let given = &frame.model.given;
    let (own, defined) = scores.split_at_mut(given.n);
    let mut reaches = vec![0.0; given.n];
    for (f, g) in &given.ratios {
        let (below, mut gradient) = (g.value(x), vec![0.0; given.n]);
        let ratio = f.value(x) / below;
        f.slopes(x)
            .chain(g.slopes(x).map(|(j, slope)| (j, -ratio * slope)))
            .for_each(|(j, slope)| gradient[j] += slope);
        (0..given.n).for_each(|j| reaches[j] += (gradient[j] * frame.scales[j] / below).abs().min(f64::MAX.sqrt()));
    }
    let (error, whole_reach): (f64, f64) = (defined.iter().sum(), reaches.iter().sum());
    own.iter_mut().zip(reaches).for_each(|(score, reach)| *score += error * (reach / whole_reach).max(LEAST_WEIGHT));
    defined.fill(0.0);
}

/// Splits a fractional variable, unless the error in a continuous one promises more.
pub fn choose(
    model: &Model,
    bounds: &Bounds,
    root: &Bounds,
    relaxed: Option<&Relaxed>,
    probe: Option<Probe<'_>>,
) -> Option<Branch> {
    let whole = relaxed.and_then(|relaxed| by_costs(model, bounds, relaxed, probe));
    // Beside a fractional variable only a continuous one is worth a split, and in a sum only while it is wide.
    let is_wide = |j: usize| bounds.0[j].high - bounds.0[j].low >= WIDE * (root.0[j].high - root.0[j].low);
    let competes = |j: usize| !model.is_whole(j) && (is_wide(j) || !model.is_sum());
    let curved = by_errors(model, bounds, root, relaxed, |j| model.is_curved(j) && (whole.is_none() || competes(j)));
    match (whole, curved) {
        (Some((gain, whole)), Some((error, _))) if gain >= ERROR_GAINED * error / relaxed?.rate => Some(whole),
        (_, Some((error, curved))) if error > 0.0 => Some(curved),
        (Some((_, whole)), _) => Some(whole),
        // Beside a big-M, a variable that looks whole may still be what keeps the box open.
        (None, curved) => least_whole(model, bounds, relaxed).or(curved.map(|curved| curved.1)),
    }
}

fn between(j: usize, below: f64, preferred: usize) -> Branch {
    Branch {
        step: Step::Between(j, below, below + 1.0),
        parts: [(End::Upper(j), below), (End::Lower(j), below + 1.0)],
        preferred,
    }
}

/// The fractional variable whose two gains have the largest geometric mean, with that mean; or with infinity, if it
/// has never been split.
fn by_costs(model: &Model, bounds: &Bounds, relaxed: &Relaxed, mut probe: Option<Probe<'_>>) -> Option<(f64, Branch)> {
    let x = &relaxed.x;
    let is_fractional =
        |&j: &usize| (x[j] - x[j].round()).abs() > NEARLY_WHOLE && bounds.0[j].low < x[j] && x[j] < bounds.0[j].high;
    let moves = |j: usize| [(End::Upper(j), x[j].floor()), (End::Lower(j), x[j].ceil())];
    let guesses = |j: usize| moves(j).map(|(end, value)| model.costs.guess(end, (value - x[j]).abs()));
    let score = |j: usize, [down, up]: [f64; 2]| {
        // Where nothing has been gained yet, errors and then fractions break the tie.
        let tie = NO_ERROR * (relaxed.errors[j] / relaxed.rate + NO_ERROR * (x[j] - x[j].round()).abs());
        (down.max(LEAST_GAIN * up) * up.max(LEAST_GAIN * down)).sqrt() + tie.max(0.0)
    };
    let fractional = model.whole_variables.iter().copied().filter(is_fractional);
    let mut candidates: Vec<_> = fractional.map(|j| (score(j, guesses(j).map(|guess| guess.0)), j)).collect();
    candidates.sort_by(|a, b| b.0.total_cmp(&a.0));

    let (mut best, mut probes, mut in_vain) = (None::<(f64, usize)>, 0, 0);
    for (mut gain, j) in candidates {
        let is_worth_a_try = probes < MAX_PROBES
            && in_vain < LOOKAHEAD
            && guesses(j)
                .iter()
                .any(|guess| guess.1 < if model.relaxation == Relaxation::Convex { 1.0 } else { RELIABLE });
        if let Some(probe) = probe.as_mut().filter(|_| is_worth_a_try) {
            let gains = moves(j).map(|(end, value)| {
                let gain = probe(end, value).map_or(0.0, |probed| (probed - relaxed.value) / relaxed.rate);
                model.costs.learn(end, (value - x[j]).abs(), gain);
                gain.max(0.0)
            });
            (gain, probes, in_vain) = (score(j, gains), probes + 1, in_vain + 1);
        }
        if best.is_none_or(|best| gain > best.0) {
            (best, in_vain) = (Some((gain, j)), 0);
        }
        if gain == f64::INFINITY {
            break;
        }
    }
    // A binary that is on settles more than one that is off.
    let is_up = |j: usize| x[j] - x[j].floor() > if model.is_binary(bounds, j) { 0.25 } else { 0.5 };
    let (gain, j) = best?;
    let is_known = guesses(j).iter().any(|guess| guess.1 > 0.0);
    Some((if is_known { gain } else { f64::INFINITY }, between(j, x[j].floor(), usize::from(is_up(j)))))
}

/// Of the whole variables that are not fixed, the one that is furthest from a whole number.
fn least_whole(model: &Model, bounds: &Bounds, relaxed: Option<&Relaxed>) -> Option<Branch> {
    let x = |j: usize| relaxed.map_or(bounds.anchor(j), |relaxed| relaxed.x[j]);
    let open = model.whole_variables.iter().filter_map(|&j| Some((j, split(model, bounds, j, relaxed.map(|_| x(j)))?)));
    open.rev()
        .max_by(|a, b| (x(a.0) - x(a.0).round()).abs().total_cmp(&(x(b.0) - x(b.0).round()).abs()))
        .map(|best| best.1)
}

/// The variable with the largest error, favouring those that have shrunk least from the `root`; and that error.
/// Without a relaxed point, or any error, it is the widest.
fn by_errors(
    model: &Model,
    bounds: &Bounds,
    root: &Bounds,
    relaxed: Option<&Relaxed>,
    may_split: impl Fn(usize) -> bool,
) -> Option<(f64, Branch)> {
    let relaxed = relaxed.filter(|relaxed| relaxed.errors.iter().sum::<f64>() > NO_ERROR);
    let width = |bounds: &Bounds, j: usize| bounds.0[j].high - bounds.0[j].low;
    let share = |j: usize| match (width(bounds, j), width(root, j)) {
        (own, _) if own.is_infinite() => 2.0,
        (own, whole) if whole.is_infinite() => (own / model.units[j]).min(1.0),
        (own, whole) => own / whole,
    };
    let candidates = (0..model.n()).filter(|&j| may_split(j)).filter_map(|j| {
        let branch = split(model, bounds, j, relaxed.map(|relaxed| relaxed.x[j]))?;
        Some((relaxed.map_or(1.0, |relaxed| relaxed.errors[j]) * share(j).sqrt(), j, branch))
    });
    let (_, j, branch) = candidates.filter(|candidate| candidate.0 > 0.0).max_by(|a, b| a.0.total_cmp(&b.0))?;

    let is_undecided = |j: &usize| bounds.0[*j].low == 0.0 && bounds.0[*j].high > 0.0;
    let either = model.complementary.iter().find(|(_, pair)| pair.contains(&j) && pair.iter().all(is_undecided));
    let either = either.map(|&(k, pair)| Branch {
        step: Step::Either(k),
        parts: pair.map(|j| (End::Upper(j), 0.0)),
        preferred: 0,
    });
    Some((relaxed.map_or(0.0, |relaxed| relaxed.errors[j]), either.unwrap_or(branch)))
}

/// A split of variable `j` near its relaxed value.
fn split(model: &Model, bounds: &Bounds, j: usize, value: Option<f64>) -> Option<Branch> {
    let Interval { low, high } = bounds.0[j];
    if model.is_whole(j) {
        let at = place(bounds.0[j], model.units[j].max(1.0), value).or((high - low < FURTHEST).then_some(low))?;
        let below = at.floor().min(high - 1.0).max(low);
        return (low < high && below + 1.0 - below == 1.0)
            .then(|| between(j, below, usize::from(value.is_some_and(|value| value > below + 0.5))));
    }
    let at = place(bounds.0[j], model.units[j], value)?;
    Some(Branch {
        step: Step::Split(j, at),
        parts: [(End::Upper(j), at), (End::Lower(j), at)],
        preferred: usize::from(value > Some(at)),
    })
}

fn place(Interval { low, high }: Interval, unit: f64, value: Option<f64>) -> Option<f64> {
    let nearest = low.max(high.min(0.0));
    let size = nearest.abs().max(unit);
    if high - low <= NARROWEST * size || nearest.abs() > FURTHEST * unit {
        return None;
    }
    if high - low < FURTHEST * size {
        let middle = 0.5 * (low + high);
        return Some(value.map_or(middle, |value| value + TOWARDS_MIDDLE * (middle - value)));
    }
    let direction = if high - nearest >= nearest - low { 1.0 } else { -1.0 };
    Some(if low < 0.0 && 0.0 < high { 0.0 } else { nearest + direction * OUTWARDS * size })
}
