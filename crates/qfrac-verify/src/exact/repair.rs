//! Changes multipliers so that a form's couplings to its flat directions vanish exactly. Nothing here needs trust.

use super::congruence::Valley;
use super::elimination::{Added, Echelon};
use super::terms::{Range, Term};
use super::{Rational, Sparse, add_entry, approximate, has_stopped, is_negative, rational, size};
use qfrac_model::Monitor;

/// A multiplier that is zero is used only where nothing else has this share of its effect.
const SPARE_FREEDOM: f64 = 1e-11;
/// A term that bends a flat direction by more than this share of its own terms cannot be changed.
const BENDS: f64 = 1e-12;
/// Each round pins the multipliers that left their range.
const MAX_ROUNDS: usize = 12;
/// A cone's multiplier that left its cone starts again this many times as far inside, in this many rounds at most.
const RETREAT: f64 = 4.0;
const MAX_RETREATS: usize = 3;

/// The coupling of a flat direction to another vector, which is to become zero.
struct Coupling<'a> {
    flat: &'a Sparse,
    other: &'a Sparse,
    value: &'a Rational,
}

/// Adjusts the terms' multipliers. Returns the further changes of the coefficients of `t x_j` that it takes,
/// which `allowed` should bound; `None` if no changes make the slopes vanish.
pub fn cancel_slopes(
    terms: &mut [Term],
    valley: &Valley,
    allowed: &[f64],
    monitor: Option<&Monitor>,
) -> Option<Vec<Rational>> {
    let slopes: Vec<_> =
        valley.flat.iter().map(|(flat, value)| Coupling { flat, other: &valley.floor, value }).collect();
    let is_open =
        terms.iter().map(|term| !term.is_pinned && !has_stopped(monitor) && keeps_flat(term, valley)).collect();
    cancel(terms, &slopes, is_open, allowed, monitor)
}

/// Makes these entries of the form on `basis` vanish, as a variable that occurs only in products with others needs.
pub fn cancel_products(
    terms: &mut [Term],
    basis: &[Sparse],
    entries: &[(usize, usize, Rational)],
    monitor: Option<&Monitor>,
) -> Option<()> {
    let couplings: Vec<_> =
        entries.iter().map(|(i, j, value)| Coupling { flat: &basis[*i], other: &basis[*j], value }).collect();
    let is_open = terms.iter().map(|term| !term.is_pinned).collect();
    cancel(terms, &couplings, is_open, &[], monitor).map(drop)
}

fn cancel(
    terms: &mut [Term],
    couplings: &[Coupling<'_>],
    mut is_open: Vec<bool>,
    allowed: &[f64],
    monitor: Option<&Monitor>,
) -> Option<Vec<Rational>> {
    let effects_of =
        |term: &Term| couplings.iter().map(|coupling| term.between(coupling.other, coupling.flat).0).collect();
    let effects: Vec<Vec<Rational>> =
        terms.iter().map(|term| (!has_stopped(monitor)).then(|| effects_of(term))).collect::<Option<_>>()?;
    let freedom: Vec<f64> = freedoms(terms, &effects).into_iter().chain(allowed.iter().copied()).collect();
    // The changes that are settled, and from which each round starts.
    let mut settled = vec![Rational::ZERO; terms.len()];

    for round in 0..MAX_ROUNDS {
        let mut echelon = Echelon::new(freedom.clone());
        for (f, coupling) in couplings.iter().enumerate() {
            let mut equation = Sparse::new();
            add_entry(&mut equation, freedom.len(), coupling.value.clone());
            for k in 0..terms.len() {
                add_entry(&mut equation, freedom.len(), &settled[k] * &effects[k][f]);
                if is_open[k] {
                    add_entry(&mut equation, k, effects[k][f].clone());
                }
            }
            for (&j, entry) in coupling.flat.iter().filter(|&(&j, _)| allowed.get(j) > Some(&0.0)) {
                add_entry(&mut equation, terms.len() + j, entry.clone());
            }
            if has_stopped(monitor) || echelon.add(equation, 0.0) != Added::Held {
                return None;
            }
        }
        let mut changes = vec![Rational::ZERO; freedom.len()];
        changes.push(Rational::ONE);
        echelon.complete(&mut changes);

        let values: Vec<_> = (0..terms.len()).map(|k| &terms[k].multiplier + &settled[k] + &changes[k]).collect();
        let outside: Vec<_> = (0..terms.len()).filter(|&k| !is_in_range(terms[k].range, &values[k..])).collect();
        if outside.is_empty() {
            terms.iter_mut().zip(values).for_each(|(term, value)| term.multiplier = value);
            return Some(changes[terms.len()..freedom.len()].to_vec());
        }
        for k in outside {
            let Range::Axis(count) = terms[k].range else {
                (settled[k], is_open[k]) = (-&terms[k].multiplier, false);
                continue;
            };
            let body: Vec<_> = values[k + 1..=k + count].iter().map(approximate).collect();
            let norm = crate::leaf::norm_above(&body);
            let deficit = norm - approximate(&values[k]);
            if !deficit.is_finite() {
                return None;
            }
            if round < MAX_RETREATS {
                settled[k] += rational(RETREAT * deficit.abs());
                continue;
            }
            for (r, value) in (k..).zip([norm].into_iter().chain(body)) {
                (settled[r], is_open[r]) = (rational(value) - &terms[r].multiplier, false);
            }
        }
    }
    None
}

/// Whether the first of `values` is in its range.
pub fn is_in_range(range: Range, values: &[Rational]) -> bool {
    match range {
        Range::Body => true,
        Range::Weight | Range::Nonnegative => !is_negative(&values[0]),
        Range::Axis(count) => {
            let square = values[1..=count].iter().fold(Rational::ZERO, |sum, entry| sum + entry.sqr());
            !is_negative(&values[0]) && values[0].sqr() >= square
        }
    }
}

/// Whether the form really curves down along a flat direction, so that only the large terms of a function that is
/// flat there make it seem flat. A numerator and its denominator are judged apart.
pub fn bends_down(terms: &[Term], valley: &Valley) -> bool {
    let parts: Vec<_> = terms.iter().flat_map(Term::data_and_rest).collect();
    valley.flat.iter().any(|(direction, _)| {
        let (mut real, mut sizes) = (0.0, 0.0);
        for part in &parts {
            let (curvature, terms) = part.between(direction, direction);
            if size(&curvature) > BENDS * terms {
                let weighted = approximate(&(&part.multiplier * curvature));
                (real, sizes) = (real + weighted, sizes + weighted.abs());
            }
        }
        real < -BENDS * sizes
    })
}

fn keeps_flat(term: &Term, valley: &Valley) -> bool {
    valley.flat.iter().all(|(direction, _)| {
        let (curvature, terms) = term.between(direction, direction);
        size(&curvature) <= BENDS * terms
    })
}

/// Multipliers change in proportion to their size, and those of a cone to that of its axis.
fn freedoms(terms: &[Term], effects: &[Vec<Rational>]) -> Vec<f64> {
    let largest = |k: usize| effects[k].iter().map(size).fold(0.0, f64::max);
    let typical = (0..terms.len()).map(|k| size(&terms[k].multiplier) * largest(k)).fold(0.0, f64::max);
    let mut freedoms: Vec<f64> = Vec::new();
    for (k, term) in terms.iter().enumerate() {
        freedoms.push(match term.range {
            Range::Body => freedoms[k - 1],
            _ if term.multiplier.is_zero() && largest(k) > 0.0 => SPARE_FREEDOM * typical / largest(k),
            _ => size(&term.multiplier),
        });
    }
    freedoms
}
