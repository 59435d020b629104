//! A positive domain, by problems whose denominators stay away from zero.
//!
//! If scaling `x` changes nothing, its size is fixed. If no denominator reaches zero, the domain is no matter.
//! Otherwise a thin layer along each zero is cut off, and the numerator there shows the ratio to be large.

use super::boxes;
use super::certify::{Basis, Cause, Ledger};
use super::parts::{self, Solved, Solver};
use super::presolve::variable_scales;
use super::store::Point;
use crate::certificate::{Case, Size};
use crate::{Certificate, Problem, ProblemBuilder, Quadratic, Status};
use ndarray::Array1;
use qfrac_verify::rules::{Cut, normalised, with_constraint};

/// A point is halved at most this often, to meet the constraints that its problem left out.
const MAX_HALVINGS: i32 = 200;
/// The layers are tried at these shares of each denominator's terms.
const LAYERS: [f64; 4] = [1e-1, 1e-3, 1e-5, 1e-7];
/// The numerator's bound in a layer needs no more than this gap, and this many nodes.
const LAYER_GAP: f64 = 0.1;
const LAYER_NODES: u64 = 200;
const METHOD: &str = "positive-domain";

/// Fixes the size of `x`, if the origin is feasible and scaling changes no ratio. Returns whether it is so.
pub fn fix_scale(ledger: &mut Ledger<'_>, solve: Solver) -> bool {
    let problem = ledger.problem;
    let has_origin = |closure: Problem| closure.violation(Array1::zeros(problem.n()).view()).relative == 0.0;
    if !(problem.integer().is_empty() && parts::relaxed(problem).is_some_and(has_origin)) {
        return false;
    }
    let units = variable_scales(problem);
    let sizes = match problem.ratios() {
        [ratio] if ratio.denominator.is_affine() => [Size::Denominator, Size::Sum, Size::Squares],
        [_] => [Size::Sum, Size::Denominator, Size::Squares],
        _ => [Size::Sum, Size::Squares, Size::Denominator],
    };
    let mut fixed = sizes.into_iter().filter_map(|size| Some((size, normalised(problem, size)?))).peekable();
    let applies = fixed.peek().is_some();
    for (size, part) in fixed {
        if ledger.is_over() {
            break;
        }
        let solved = parts::alike(ledger, &part, solve);
        let shrunk = |x: &[f64], halvings: i32| ndarray::aview1(x).mapv(|entry| entry * 0.5_f64.powi(halvings));
        let x = solved.claim.x.as_deref().unwrap_or_default();
        let halvings = (0..MAX_HALVINGS).find(|&halvings| {
            problem.violation(shrunk(x, halvings).view()).relative <= f64::EPSILON.sqrt() * 0.5_f64.powi(halvings)
        });
        halvings.inspect(|&halvings| ledger.store.offer(&shrunk(x, halvings), &(&units * 0.5_f64.powi(halvings))));
        if let (true, Some(halvings), Some(pole)) = (solved.is_verdict(), halvings, &solved.claim.opposite) {
            approaches_pole(ledger, &shrunk(pole, halvings));
        }
        enter(ledger, solved.bound, [Case::Scale(size)].into_iter().chain(solved.cases()).collect(), &solved);
    }
    applies
}

/// For the worst of some ratios, in continuous variables.
pub fn cut_off_zeros(ledger: &mut Ledger<'_>, solve: Solver) {
    let (problem, units) = (ledger.problem, variable_scales(ledger.problem));
    let Some(closure) = parts::relaxed(problem) else { return };
    let mut whole = parts::alike(ledger, &closure, solve);
    take_point(ledger, &mut whole, &units);
    enter(ledger, whole.bound, whole.cases(), &whole);

    let zero = whole.claim.x.filter(|_| whole.claim.status == Status::IllPosed).map(Array1::from);
    for share in LAYERS {
        if !ledger.is_over() {
            cut_layers(ledger, share, &units, zero.as_ref(), solve);
        }
    }
}

fn cut_layers(
    ledger: &mut Ledger<'_>,
    share: f64,
    units: &Array1<f64>,
    zero: Option<&Array1<f64>>,
    solve: Solver,
) -> Option<()> {
    let (problem, mut cuts) = (ledger.problem, Vec::<(Case, Cut)>::new());
    let typical = ledger.store.best().map(|best| best.x);
    for (i, g) in problem.ratios().iter().map(|ratio| &ratio.denominator).enumerate() {
        let size = typical.as_ref().map_or_else(|| g.value_and_size(units.view()).1, |x| g.value(x.view()));
        let constant = g.constant - share * if size > 0.0 { size } else { 1.0 };
        if !(g.is_constant() && g.constant > 0.0) {
            let cut = Cut::new(cuts.last().map_or(problem, |(_, cut)| &cut.far), i, constant)?;
            cuts.push((Case::Near(i, constant), cut));
        }
    }
    let mut far = parts::alike(ledger, &parts::relaxed(&cuts.last()?.1.far)?, solve);
    take_point(ledger, &mut far, units);
    zero.inspect(|zero| approaches_pole(ledger, zero));

    let (mut bound, mut cases) = (far.bound, Vec::new());
    for (case, cut) in cuts {
        (!ledger.is_over()).then_some(())?;
        let settings = ledger.settings.clone().rel_gap(LAYER_GAP).abs_gap(0.0).node_limit(LAYER_NODES);
        let near = parts::auxiliary(ledger, &cut.near, settings, solve);
        if let Some(best) = &near.best {
            ledger.store.offer(&best.x, units);
            approaches_pole(ledger, &best.x);
        }
        bound = bound.min(cut.ratio_level(near.bound));
        cases.extend([case].into_iter().chain(near.cases()));
    }
    cases.extend(far.cases());
    enter(ledger, bound, cases, &far);
    Some(())
}

/// A point well inside the domain. A relaxation's own points tend to lie on its edge.
pub fn find_a_point(ledger: &Ledger<'_>, solve: Solver) {
    let problem = ledger.problem;
    if !ledger.is_over()
        && let Some(inside) = deepest(ledger, problem.same_constraints(), solve)
    {
        ledger.store.offer(&inside.x, &variable_scales(problem));
        boxes::search_locally(ledger, &inside.x);
    }
}

/// A point of these constraints at which the least denominator is about as large as it gets, up to 1.
fn deepest(ledger: &Ledger<'_>, constraints: ProblemBuilder, solve: Solver) -> Option<Point> {
    let one = Quadratic::constant(ledger.problem.n(), 1.0);
    let denominators = ledger.problem.ratios().iter().map(|ratio| &ratio.denominator).chain([&one]);
    roughly(ledger, denominators.fold(constraints, |builder, g| builder.ratio(g.scaled(-1.0), one.clone())), solve)
}

fn roughly(ledger: &Ledger<'_>, problem: ProblemBuilder, solve: Solver) -> Option<Point> {
    let settings = ledger.settings.clone().rel_gap(LAYER_GAP).node_limit(LAYER_NODES);
    parts::auxiliary(ledger, &problem.build().ok()?, settings, solve).best
}

/// Looks along each denominator's zero for the least numerator, and from there into the domain.
pub fn look_for_a_pole(ledger: &mut Ledger<'_>, solve: Solver) {
    let (problem, one) = (ledger.problem, Quadratic::constant(ledger.problem.n(), 1.0));
    let denominators = || problem.ratios().iter().map(|ratio| &ratio.denominator).filter(|g| !g.is_constant());
    for ratio in problem.ratios().iter().filter(|ratio| !ratio.denominator.is_constant()) {
        if ledger.is_over() {
            return;
        }
        let closure =
            denominators().fold(problem.same_constraints(), |builder, g| with_constraint(builder, g.scaled(-1.0)));
        let face = with_constraint(closure, ratio.denominator.clone())
            .ratio(ratio.numerator.scaled(problem.sense().sign()), one.clone());
        let Some(pole) = roughly(ledger, face, solve).filter(|pole| pole.value <= 0.0) else { continue };

        // The segment must keep the pole's whole numbers. Its other end is where the least denominator is largest.
        let (mut lower, mut upper) = (problem.lower().to_owned(), problem.upper().to_owned());
        for (j, &is_whole) in problem.whole_variables().iter().enumerate() {
            let reach = if is_whole { 0.0 } else { 1.0 + pole.x[j].abs() };
            (lower[j], upper[j]) = (lower[j].max(pole.x[j] - reach), upper[j].min(pole.x[j] + reach));
        }
        let around = problem.same_constraints().lower(lower).upper(upper);
        let inside = deepest(ledger, around, solve);
        inside.into_iter().chain(ledger.store.best()).for_each(|inside| try_segment(ledger, &inside.x, &pole.x));
    }
}

/// Takes a part's best point, its ray, and the direction in which it ran away.
fn take_point(ledger: &mut Ledger<'_>, solved: &mut Solved, units: &Array1<f64>) {
    solved.best.iter().for_each(|best| ledger.store.offer(&best.x, units));
    if solved.claim.status == Status::Unbounded {
        ledger.consider(solved.claim.clone(), solved.method, Basis::Unproven);
    }
    ledger.runaway = solved.runaway.take().or(ledger.runaway.take());
}

/// Has the checker look at the segment from a point of the domain to one that may be a pole.
fn try_segment(ledger: &mut Ledger<'_>, inside: &Array1<f64>, pole: &Array1<f64>) {
    let mut claim = Certificate::new(Status::Unbounded);
    (claim.x, claim.opposite) = (Some(inside.to_vec()), Some(pole.to_vec()));
    ledger.consider(claim, METHOD, Basis::Unproven);
}

/// The same from the best point.
fn approaches_pole(ledger: &mut Ledger<'_>, pole: &Array1<f64>) {
    ledger.store.best().inspect(|best| try_segment(ledger, &best.x, pole));
}

/// Enters a bound that rests on `main`. One for negative denominators says nothing worth knowing.
fn enter(ledger: &mut Ledger<'_>, bound: f64, cases: Vec<Case>, main: &Solved) {
    let problem: &Problem = ledger.problem;
    let is_positive = !main.claim.signs.contains(&-1) || bound == f64::INFINITY;
    if !(is_positive && ledger.consider(parts::claim_of(problem, bound, cases), main.method, Basis::Unproven)) {
        ledger.give_up(main.claim.status, Cause::Gap, METHOD);
    }
}
