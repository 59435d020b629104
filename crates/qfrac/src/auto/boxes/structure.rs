//! What a problem's structure says about the search over boxes: when it gets its turns, and with which relaxations.

use crate::auto::presolve::entries;
use crate::{Problem, Quadratic};
use qfrac_linear::Relaxation;
use qfrac_relax::convex::curvature_sign;

/// Beyond this many coefficients a single linear program could overrun the time limit.
pub const MAX_ENTRIES: usize = 20_000;
/// Over linear constraints, with no more products than variables, the linear relaxation goes first. It also does with
/// up to this many for each variable, if most pairs are missing and more than the second number of constraints are not convex.
const SPARSE_IN_CONSTRAINTS: usize = 6;
const FEW_CONSTRAINTS: usize = 2;
/// With up to this many products it is worth turns, whatever their pattern.
const FEW_PRODUCTS: usize = 80;
/// With up to this many, its root costs less than a slow lifted one has by then.
const QUICK_PRODUCTS: usize = 1500;
/// With so few variables the lifted bound costs next to nothing, and its presolve copes better with odd scales.
const FEW_VARIABLES: usize = 4;
/// Products are dense if there are more than this many for each variable in them.
const DENSE: usize = 2;
/// The most variables in a semidefinite matrix; and where the far quicker convex relaxation applies too.
const MAX_BLOCK: usize = 100;
const MAX_BLOCK_BESIDE_CONVEX: usize = 40;
/// The most variables and rows in a convex program's tableau.
const MAX_LINES: usize = 2500;

/// When the search gets its turns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    Never,
    /// Once the lifted tree has given up.
    Last,
    /// After each turn of the lifted tree.
    Second,
    First,
}

/// The pairs `i <= j` that occur in these functions.
fn products<'a>(functions: impl IntoIterator<Item = &'a Quadratic>) -> Vec<(usize, usize)> {
    let terms = functions.into_iter().flat_map(|function| function.quad.entries());
    let mut products: Vec<_> = terms.map(|(i, j, _)| (i.min(j), i.max(j))).collect();
    products.sort_unstable();
    products.dedup();
    products
}

fn objective(problem: &Problem) -> impl Iterator<Item = &Quadratic> {
    problem.ratios().iter().flat_map(|ratio| [&ratio.numerator, &ratio.denominator])
}

fn variables(products: &[(usize, usize)]) -> usize {
    products.iter().flat_map(|&(i, j)| [i, j]).collect::<std::collections::BTreeSet<_>>().len()
}

/// The lifted bound wins where the matrices are dense, and loses where a few products sit in many constraints.
pub fn rank(problem: &Problem) -> Rank {
    let is_crossed = problem.lower().iter().zip(problem.upper()).any(|(lower, upper)| lower > upper);
    if is_crossed || entries(problem) > MAX_ENTRIES {
        return Rank::Never;
    }
    let (n, count) = (problem.n(), products(objective(problem).chain(problem.quadratic_sides())).len());
    let is_sparse = count <= SPARSE_IN_CONSTRAINTS * n && (count <= 2 * n || 4 * count <= n * n);
    let is_curved_down = |h: &&Quadratic| curvature_sign(&h.quad).is_none_or(|curvature| curvature < 0.0);
    let is_spread = is_sparse && problem.quadratic_sides().iter().filter(is_curved_down).count() > FEW_CONSTRAINTS;
    let is_polyhedral = problem.quadratic_sides().is_empty() && problem.cones().is_empty();
    match count {
        _ if n > FEW_VARIABLES && ((is_polyhedral && count <= n) || is_spread) => Rank::First,
        ..=FEW_PRODUCTS => Rank::Second,
        _ if !problem.quadratic_sides().is_empty() && count <= SPARSE_IN_CONSTRAINTS * n => Rank::Second,
        _ => Rank::Last,
    }
}

pub fn has_quick_root(problem: &Problem) -> bool {
    products(objective(problem).chain(problem.quadratic_sides())).len() <= QUICK_PRODUCTS
}

/// A relaxation, and roughly what a box costs with it. No clock is read, so that a search can be repeated.
pub struct Entrant {
    pub relaxation: Relaxation,
    pub cost: f64,
    /// It runs only once the others have given up.
    pub is_reserve: bool,
}

/// The relaxations that suit a problem with whole variables or a sum, the likeliest first.
pub fn relaxations(problem: &Problem) -> Vec<Entrant> {
    let (own, all) = (products(objective(problem)), products(objective(problem).chain(problem.quadratic_sides())));
    let (block, is_whole) = (variables(&all), problem.whole_variables());
    let lines = problem.n() + problem.equalities().b.len() + problem.inequalities().b.len();
    let only_binds_whole =
        |h: &Quadratic| h.quad.entries().all(|(i, j, _)| i == j && is_whole[j]) && h.quad.entries().count() <= 1;
    let is_polyhedral = problem.cones().is_empty() && problem.quadratic_sides().iter().all(only_binds_whole);
    let is_dense = all.len() > DENSE * block;

    // The costs are in about nanoseconds, and were fitted to runs on public problems.
    let solves = if problem.is_sum() { 4.0 * problem.ratios().len().min(problem.n()) as f64 } else { 1.0 };
    let entrant = |relaxation, fixed: f64, factor: f64, size: usize| Entrant {
        relaxation,
        cost: solves * (fixed + factor * (size as f64).powi(2)),
        is_reserve: false,
    };
    let convex = (is_polyhedral && problem.ratios().len() == 1 && own.len() > variables(&own) && lines <= MAX_LINES)
        .then(|| entrant(Relaxation::Convex, 5e4, 5.0, lines));
    let is_small_sum = problem.is_sum() && (problem.ratios().len() + 1..FEW_VARIABLES).contains(&block);
    let most = if convex.is_some() { MAX_BLOCK_BESIDE_CONVEX } else { MAX_BLOCK };
    let semidefinite = (is_dense && (FEW_VARIABLES..=most).contains(&block) || is_small_sum)
        .then(|| entrant(Relaxation::Semidefinite, 5e5, 4e4, block));
    let linear = (entries(problem) <= MAX_ENTRIES || (convex.is_none() && semidefinite.is_none())).then(|| Entrant {
        is_reserve: problem.is_sum() && semidefinite.is_some(),
        ..entrant(Relaxation::Linear, 2e5, 5.0, lines + 3 * all.len())
    });
    let order = if is_dense || is_small_sum { [convex, semidefinite, linear] } else { [linear, convex, semidefinite] };
    order.into_iter().flatten().collect()
}
