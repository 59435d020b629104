//! A common phase or sign that changes nothing, as in complex beamforming written in real variables.
//!
//! Every optimum then has copies that a search would have to close one by one, and under a phase a whole circle of
//! them. Bounds that keep one copy of each point remove them. The layouts are guessed here, and the checker decides.

use super::boxes::{self, Rank};
use super::certify::Ledger;
use super::frames::{self, Effort};
use super::parts;
use super::presolve::entries;
use super::store::Best;
use crate::certificate::{Case, Symmetry};
use crate::{Problem, Quadratic};
use ndarray::Array1;
use qfrac_verify::rules::fix_symmetry;
use std::collections::BTreeMap;

/// Each guess costs a pass over the coefficients in rationals. This many coefficients may be read in all.
const MAX_WORK: usize = 1_000_000;
/// A sign only halves a tree, which is not worth a new start before this many nodes.
const SMALL_TREE: u64 = 40;
/// The choice of the pair that is held can change a tree tenfold. Up to this many pairs, each is tried at the root.
const MAX_TRIALS: usize = 12;

/// Symmetries that apply one after another, and the bounds that they leave.
pub struct Fixed {
    symmetries: Vec<Symmetry>,
    bounds: [Array1<f64>; 2],
}

/// Works on the problem as it is until a symmetry would help, and then returns that.
pub fn worth_fixing(ledger: &mut Ledger<'_>) -> Option<Fixed> {
    let groups = Some(groups(ledger.problem)).filter(|groups| !groups.is_empty())?;
    let (problem, zero) = (ledger.problem, Array1::zeros(ledger.problem.n()));
    if boxes::rank(problem) == Rank::First {
        return find(problem, &groups, zero, None);
    }
    // The lifted root most often needs no help, and its point shows which variables are best held.
    frames::solve(ledger, Effort::Nodes(1));
    let x = ledger.store.best().map_or(zero, |best| best.x);
    let mut fixed = (!ledger.is_over()).then(|| find(problem, &groups, x.clone(), None))??;
    match &fixed.symmetries[0] {
        Symmetry::Phase(pairs) if pairs.len() <= MAX_TRIALS && ledger.nodes_left() > SMALL_TREE => {
            let trials = pairs.iter().filter_map(|&(held, _)| find(problem, &groups, x.clone(), Some(held)));
            let trials: Vec<_> = trials.map(|trial| (trial.root_bound(ledger), trial)).collect();
            fixed = trials.into_iter().rev().max_by(|a, b| a.0.total_cmp(&b.0))?.1;
        }
        Symmetry::Phase(_) => {}
        _ => frames::solve(ledger, Effort::Nodes(SMALL_TREE)),
    }
    (!ledger.is_over()).then_some(fixed)
}

/// The pair with the real part `held` is held, if there is one; and else whatever is furthest from zero in `x`.
fn find(problem: &Problem, groups: &[Vec<usize>], mut x: Array1<f64>, held: Option<usize>) -> Option<Fixed> {
    let phases = groups.iter().flat_map(|group| layouts(problem, group)).map(Symmetry::Phase);
    let mut fixed = Fixed { symmetries: Vec::new(), bounds: [problem.lower().to_owned(), problem.upper().to_owned()] };
    for mut symmetry in phases.chain(groups.iter().cloned().map(Symmetry::Sign)).take(MAX_WORK / entries(problem)) {
        let [lower, upper] = &fixed.bounds;
        let length = |&(a, b): &(usize, usize)| if held == Some(a) { f64::INFINITY } else { x[a].hypot(x[b]) };
        let size = |&j: &usize| if lower[j] == upper[j] { -1.0 } else { x[j].abs() };
        match &mut symmetry {
            Symmetry::Phase(pairs) => pairs.sort_by(|a, b| length(b).total_cmp(&length(a))),
            Symmetry::Sign(variables) => variables.sort_by(|a, b| size(b).total_cmp(&size(a))),
            _ => {}
        }
        let Some(bounds) = fix_symmetry(problem, &symmetry, lower, upper) else { continue };
        if let Symmetry::Phase(pairs) = &symmetry {
            let (sin, cos) = x[pairs[0].1].atan2(x[pairs[0].0]).sin_cos();
            pairs.iter().for_each(|&(a, b)| (x[a], x[b]) = (cos * x[a] + sin * x[b], cos * x[b] - sin * x[a]));
        }
        fixed.symmetries.push(symmetry);
        fixed.bounds = bounds;
    }
    (!fixed.symmetries.is_empty()).then_some(fixed)
}

/// Sets of variables that could move together: those that products join, without the equalities and with them, and
/// all of these at once. Each variable is in some product, has opposite bounds, and has no linear term in a ratio.
fn groups(problem: &Problem) -> Vec<Vec<usize>> {
    let ratios = || problem.ratios().iter().flat_map(|ratio| [&ratio.numerator, &ratio.denominator]);
    let may_move =
        |j: usize| problem.lower()[j] == -problem.upper()[j] && ratios().all(|function| function.lin[j] == 0.0);
    if !(0..problem.n()).any(may_move) {
        return Vec::new();
    }
    let opposites = problem.opposite_sides();
    let inequalities =
        problem.quadratic_sides().iter().zip(opposites).filter(|side| side.1.is_none()).map(|side| side.0);
    let mut groups = joined(problem.n(), ratios().chain(inequalities));
    groups.extend(joined(problem.n(), ratios().chain(problem.quadratic_sides())));
    groups.retain(|group| group.iter().all(|&j| may_move(j)));
    let mut all: Vec<_> = groups.concat();
    all.sort_unstable();
    all.dedup();
    groups.extend((!all.is_empty()).then_some(all));
    groups.sort_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
    groups.dedup();
    groups
}

/// The connected components of the graph of the functions' products.
fn joined<'a>(n: usize, functions: impl Iterator<Item = &'a Quadratic>) -> Vec<Vec<usize>> {
    fn root(parents: &mut [usize], mut j: usize) -> usize {
        while parents[j] != j {
            parents[j] = parents[parents[j]];
            j = parents[j];
        }
        j
    }
    let (mut parents, mut is_curved): (Vec<_>, _) = ((0..n).collect(), vec![false; n]);
    for (i, j, _) in functions.flat_map(|function| function.quad.entries()) {
        let (first, second) = (root(&mut parents, i), root(&mut parents, j));
        (parents[first], is_curved[i], is_curved[j]) = (second, true, true);
    }
    let mut components = BTreeMap::<_, Vec<_>>::new();
    (0..n).filter(|&j| is_curved[j]).for_each(|j| components.entry(root(&mut parents, j)).or_default().push(j));
    components.into_values().collect()
}

/// Real parts and then imaginary parts, or the two in turn.
fn layouts(problem: &Problem, group: &[usize]) -> Vec<Vec<(usize, usize)>> {
    if !group.len().is_multiple_of(2) || group.iter().any(|&j| problem.upper()[j].is_finite()) {
        return Vec::new();
    }
    let (real, imaginary) = group.split_at(group.len() / 2);
    let stacked = real.iter().copied().zip(imaginary.iter().copied());
    vec![stacked.collect(), group.chunks(2).map(|pair| (pair[0], pair[1])).collect()]
}

impl Fixed {
    fn problem(&self, whole: &Problem) -> Option<Problem> {
        let [lower, upper] = self.bounds.clone();
        whole.to_builder().lower(lower).upper(upper).build().ok()
    }

    /// How high the lifted root's bound comes with these bounds. It only ranks the choices.
    fn root_bound(&self, whole: &mut Ledger<'_>) -> f64 {
        let Some(problem) = self.problem(whole.problem) else { return f64::NEG_INFINITY };
        let settings = whole.settings.clone().certificate(false).node_limit(1);
        let mut ledger = Ledger::for_part(&problem, &settings, whole.monitor, Best::default(), whole.store.value());
        frames::solve(&mut ledger, Effort::Nodes(1));
        ledger.store.best().inspect(|best| whole.store.keep(best));
        whole.nodes += ledger.nodes;
        ledger.bound()
    }

    /// Has `solve` work on the problem with these bounds, and enters what it finds in the whole problem's ledger.
    pub fn solve(self, whole: &mut Ledger<'_>, solve: impl FnOnce(&mut Ledger<'_>)) {
        let Some(problem) = self.problem(whole.problem) else { return };
        parts::equivalent(whole, &problem, solve).enter(whole, self.symmetries.into_iter().map(Case::Symmetry));
    }
}
