//! A proof of a leaf in time and memory near its nonzeros and the fill of one Cholesky factor.
//! `docs/convex.md` gives the argument.
//!
//! The leaf's form is written as `M(z) = Q(z) + sum_k a_k(z) b_k(z)`, where each `a_k` is nonnegative on the region
//! and `a_0 = t`. Each step replaces `M` by a form that is no larger on the region, until one is positive definite.
//! To audit it, read `context` and `parts` (that sum), `slopes` and `correction` (variables without curvature), `lift`
//! (singular curvature), `cholesky` and `sum`. `matrix` only stores and orders, and `reach` and `restraint` only refuse.

mod cholesky;
mod context;
mod correction;
mod lift;
mod matrix;
mod parts;
mod reach;
mod restraint;
mod slopes;
mod sum;
#[cfg(test)]
mod tests;

pub use context::check;

use crate::ball::Ball;
use crate::leaf::{BACKWARD_ERROR, Grant, Held};
use crate::rows::Rows;
use matrix::Terms;
use parts::Parts;
use qfrac_model::Problem;
use qfrac_model::certificate::{Factor, Leaf};
use slopes::Bounds;
use std::ops::Range;

/// What is used of the backward error. The rest covers the rounding in the sizes that it multiplies.
const USED_ERROR: f64 = 0.99 * BACKWARD_ERROR;
/// A leaf with more products of sums than this comes from the lifted bound, and is dense.
const MAX_LONG_PRODUCTS: usize = 4;
/// The most terms that the functions may have, and that the products may expand to. Each copy takes 320 MB.
const MAX_TERMS: usize = 8_000_000;
/// Functions that fill more than this share of the square are quicker in the dense form.
const DENSE_SHARE: f64 = 0.1;
/// Up to this many variables the dense check takes a small part of a second.
const MAX_DENSE_RETRY: usize = 500;

/// Where a summand of the form comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Numerator,
    /// A denominator under a weight of the leaf.
    Denominator,
    /// A constraint of the problem, other than a bound.
    Constraint,
    /// A lemma, a bound or a split.
    Other,
}

impl Source {
    /// Whether the backward error may change its coefficients.
    fn may_change(self) -> bool {
        matches!(self, Self::Numerator | Self::Constraint)
    }
}

/// `factor` times the sum of `c z_i z_j` over the terms `(i, j, c)`. No two may be the same numerator or constraint.
pub struct Weighted {
    pub terms: Vec<(usize, usize, Ball)>,
    pub factor: Ball,
    pub source: Source,
}

/// A leaf's form: the sum of the `functions`, less the `products`.
pub struct Task<'a> {
    /// Only its counts of variables and cones are read.
    pub problem: &'a Problem,
    pub rows: &'a Rows,
    /// The numbers of the problem's inequalities among the rows.
    pub inequalities: Range<usize>,
    pub functions: Vec<Weighted>,
    pub products: &'a [(Factor, Factor)],
    /// Whether the form must be positive, and not only nonnegative.
    pub strict: bool,
    pub is_lemma: bool,
    pub grant: Grant,
    /// The variables whose coefficients the backward error may change.
    pub is_wide: Vec<bool>,
    /// The rows and functions are stated in `x - origin`. Empty for zero.
    pub origin: &'a [f64],
}

/// Whether this check is worth trying before the dense one.
pub fn is_quicker(problem: &Problem, leaf: &Leaf) -> bool {
    let is_sparse = || has_at_most(problem, (DENSE_SHARE * (problem.n() as f64).powi(2)) as usize);
    suits(leaf) && (names_equalities(leaf) || (!leaf.products.is_empty() && is_sparse()))
}

/// Whether a leaf that fails here should get no dense check. One that names its equalities was made for this check,
/// and their elimination would take minutes that a solver needs for its next candidate.
pub fn is_the_only_check(problem: &Problem, leaf: &Leaf) -> bool {
    problem.n() > MAX_DENSE_RETRY && suits(leaf) && names_equalities(leaf) && has_at_most(problem, MAX_TERMS)
}

fn names_equalities(leaf: &Leaf) -> bool {
    leaf.products.iter().any(|(a, b)| !a.equalities.is_empty() || !b.equalities.is_empty())
}

/// Whether the problem's functions have at most this many quadratic terms.
fn has_at_most(problem: &Problem, terms: usize) -> bool {
    let ratios = problem.ratios().iter().flat_map(|ratio| [&ratio.numerator, &ratio.denominator]);
    let mut entries = ratios.chain(problem.quadratic_sides()).flat_map(|function| function.quad.entries());
    entries.nth(terms).is_none()
}

fn suits(leaf: &Leaf) -> bool {
    let length = |factor: &Factor| factor.rows.len() + factor.cones.len() + factor.equalities.len();
    let long = leaf.products.iter().filter(|(a, b)| length(a).max(length(b)) > 1).count();
    long <= MAX_LONG_PRODUCTS && leaf.triangles.is_empty() && leaf.cones.iter().all(|&multiplier| multiplier == 0.0)
}

/// Proves the leaf, exactly if it can. `None` says nothing about the leaf.
pub fn prove(task: &Task<'_>) -> Option<Held> {
    let bounds = Bounds::new(task);
    let parts = Parts::new(task, &bounds)?;
    let holds = |terms: Terms| cholesky::is_positive(terms, task.strict);
    if let Some(mut terms) = parts.expand(task, &bounds, false) {
        if holds(terms.clone()) {
            return Some(Held::Exactly);
        }
        if lift::within_boxes(&mut terms, &bounds, &[]) && holds(terms) {
            return Some(Held::Exactly);
        }
    }
    if task.grant == Grant::Nothing || task.strict {
        return None;
    }
    // An ellipsoid was proven from the unchanged slopes.
    let changes_slopes = task.grant == Grant::CurvatureAndSlopes && task.rows.cones.len() == task.problem.cones().len();
    let unchanged = parts.expand(task, &bounds, changes_slopes)?;
    let gains = lift::backward_gains(task);
    let lowest = |times: f64| {
        let mut terms = unchanged.clone();
        let raised = lift::by_backward_error(&mut terms, task, &gains, times);
        lift::within_boxes(&mut terms, &bounds, &raised);
        cholesky::lowest_if_positive(terms, false)
    };
    let proven = lowest(1.0)?;
    let is_rounding = restraint::gives_no_height(&unchanged, task, &proven)
        && restraint::hides_no_slope(&unchanged, task, &gains, &proven, &lowest(2.0)?)
        && restraint::hides_no_concavity(task);
    is_rounding.then_some(Held::ToBackwardError)
}

/// Entry `j` of a vector that is empty for zero.
fn entry(vector: &[f64], j: usize) -> f64 {
    vector.get(j).copied().unwrap_or(0.0)
}
