//! A leaf whose form is only semidefinite, or too close to that for floating point.

use super::congruence::Valley;
use super::elimination::{Added, Echelon};
use super::repair::{bends_down, cancel_products, cancel_slopes, is_in_range};
use super::terms::{self, Range, Region, Term};
use super::{Rational, Sparse, is_positive, rational, size, sparse};
use crate::ball::SAFETY;
use crate::leaf::{Aim, BACKWARD_ERROR, Context, Grant, Held};
use qfrac_model::certificate::Leaf;

/// The work grows with the fifth power of the number of variables. At this many it is some seconds.
pub const MAX_VARIABLES: usize = 64;
/// Up to this many, the multipliers of all products can be repaired, and not only of those with `t`.
const MAX_FINE_VARIABLES: usize = 24;

/// Proves the leaf exactly or, if `grant` allows, to a backward error.
pub fn check(context: &Context<'_>, leaf: &Leaf, aim: Aim<'_>, grant: Grant) -> Option<Held> {
    let n = context.given.n();
    if n > MAX_VARIABLES {
        return None;
    }
    let Some(basis) = null_basis(context) else { return Some(Held::Exactly) };
    let region = Region::new(context);
    let given = region.terms(leaf, aim, false);
    let form = terms::sum(n + 1, &given).restricted(&basis);
    let bare = form.bare_entries();
    if !bare.is_empty() && n <= MAX_FINE_VARIABLES {
        let mut fine: Vec<_> = region.terms(leaf, aim, true).into_iter().chain(region.spare_terms()).collect();
        if cancel_products(&mut fine, &basis, &bare, context.monitor()).is_some()
            && holds(context, &fine, &basis, &[], false)
        {
            return Some(Held::Exactly);
        }
    }
    if form.clone().proves_semidefinite(!is_weighted(&given), context.monitor()) {
        return Some(Held::Exactly);
    }
    let diagonal = sizes(n, &given, |term| term.entries.len(), |i, j| (i == j).then_some(i));
    let valley =
        form.valley(basis.clone(), &diagonal, BACKWARD_ERROR, context.monitor()).filter(|v| !v.flat.is_empty())?;

    let mut repaired: Vec<_> = given.iter().cloned().chain(region.spare_terms()).collect();
    let is_repaired = cancel_slopes(&mut repaired, &valley, &[], context.monitor()).is_some();
    if is_repaired && holds(context, &repaired, &basis, &[], false) {
        return Some(Held::Exactly);
    }
    // The backward error only covers rounding: it may not lift the form, nor hide a term that is not convex.
    if grant == Grant::Nothing || !valley.is_above_zero || bends_down(&given, &valley) {
        return None;
    }
    let holds_curved = is_repaired && holds(context, &repaired, &basis, &[], true);
    let is_granted =
        holds_curved || (grant == Grant::CurvatureAndSlopes && holds_with_slopes(context, given, &valley, &basis));
    is_granted.then_some(Held::ToBackwardError)
}

fn holds_with_slopes(context: &Context<'_>, mut terms: Vec<Term>, valley: &Valley, basis: &[Sparse]) -> bool {
    let allowed = allowed_slopes(context, &terms);
    cancel_slopes(&mut terms, valley, &allowed, context.monitor())
        .is_some_and(|slopes| holds(context, &terms, basis, &slopes, true))
}

/// The test itself. The coefficient of `t x_j` changes by `slopes[j]`, and with `raises_diagonal` each square in the
/// problem's data grows by the backward error.
fn holds(context: &Context<'_>, terms: &[Term], basis: &[Sparse], slopes: &[Rational], raises_diagonal: bool) -> bool {
    let n = context.given.n();
    let multipliers: Vec<_> = terms.iter().map(|term| term.multiplier.clone()).collect();
    let are_in_range = (0..terms.len()).all(|k| is_in_range(terms[k].range, &multipliers[k..]));
    let are_allowed =
        slopes.iter().zip(allowed_slopes(context, terms)).all(|(slope, most)| SAFETY * size(slope) <= most);
    if !are_in_range || !are_allowed || (raises_diagonal && !is_weighted(terms)) {
        return false;
    }
    let mut form = terms::sum(n + 1, terms);
    slopes.iter().enumerate().for_each(|(j, slope)| form.add(j, n, slope.clone()));
    if raises_diagonal {
        let squares = sizes(n, terms, |term| term.data, |i, j| (i == j).then_some(i));
        (0..n)
            .filter(|&j| context.is_wide(j))
            .for_each(|j| form.add(j, j, rational((BACKWARD_ERROR / SAFETY * squares[j]).min(f64::MAX))));
    }
    form.restricted(basis).proves_semidefinite(!is_weighted(terms), context.monitor())
}

fn is_weighted(terms: &[Term]) -> bool {
    terms.iter().any(|term| term.range == Range::Weight && is_positive(&term.multiplier))
}

/// How far a backward error in the numerators can change the coefficient of each `t x_j`. That in the constraints
/// is left out: two rows that state one equality can carry any multipliers, and would then hide any slope.
fn allowed_slopes(context: &Context<'_>, terms: &[Term]) -> Vec<f64> {
    let n = context.given.n();
    let numerator = |term: &Term| if term.range == Range::Weight { term.data } else { 0 };
    let linear = sizes(n, terms, numerator, |i, j| (i.max(j) == n).then_some(i.min(j)));
    (0..n).map(|j| if context.is_wide(j) { BACKWARD_ERROR * linear[j] } else { 0.0 }).collect()
}

/// For each entry of `z`, the magnitudes of the coefficients that `owner` gives to it, among each term's `first`.
fn sizes(
    n: usize,
    terms: &[Term],
    first: impl Fn(&Term) -> usize,
    owner: impl Fn(usize, usize) -> Option<usize>,
) -> Vec<f64> {
    let mut sizes = vec![0.0; n + 1];
    for term in terms {
        for (i, j, c) in &term.entries[..first(term)] {
            owner(*i, *j).into_iter().for_each(|entry| sizes[entry] += size(&term.multiplier) * size(c));
        }
    }
    sizes
}

/// Vectors that span the solutions of the equalities. Only the last has a `t`, of 1. `None` if there is no solution.
///
/// An equality that repeats others up to rounding is left out, which can only make the test harder to pass.
fn null_basis(context: &Context<'_>) -> Option<Vec<Sparse>> {
    let n = context.given.n();
    let mut echelon = Echelon::new(vec![1.0; n]);
    for row in context.given_rows().zero.iter().rev() {
        if echelon.add(sparse(row), BACKWARD_ERROR) == Added::Contradiction {
            return None;
        }
    }
    let solution = |free: usize| {
        let mut z = vec![Rational::ZERO; n + 1];
        z[free] = Rational::ONE;
        echelon.complete(&mut z);
        z.into_iter().enumerate().filter(|(_, entry)| !entry.is_zero()).collect()
    };
    Some(echelon.free_entries().into_iter().map(solution).collect())
}
