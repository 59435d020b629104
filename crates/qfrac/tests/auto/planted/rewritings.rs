//! The same problems as people write them. None changes the answer.

use super::case::{Case, FREE, entry, linear, one};
use super::kinds::whole;
use crate::random::Dice;
use ndarray::{Array1, Array2};
use qfrac::Sense;

pub fn as_it_is(case: Case, _: &mut Dice) -> Case {
    case
}

/// Each variable and each row in its own unit, from 1e-6 to 1e6. The data are rounded.
pub fn units(case: Case, dice: &mut Dice) -> Case {
    let mut unit = || 10_f64.powf(whole(dice, -6, 6));
    let sizes = Array1::from_shape_fn(case.n() + 1, |j| if j == 0 { 1.0 } else { unit() });
    let bounds =
        case.bounds.iter().zip(sizes.iter().skip(1)).map(|(&(lower, upper), size)| (lower * size, upper * size));
    let mut case = case.substituted(&Array2::from_diag(&sizes.recip()), bounds.collect());
    case.nonnegative.iter_mut().chain(&mut case.zero).for_each(|row| *row *= unit());
    case
}

/// Every variable moved by a thousand or a million.
pub fn offset(case: Case, dice: &mut Dice) -> Case {
    let (shift, mut map) = ([1e3, -1e6][dice.below(2)], Array2::eye(case.n() + 1));
    map.column_mut(0).iter_mut().skip(1).for_each(|entry| *entry = -shift);
    case.substituted(&map, case.bounds.iter().map(|(lower, upper)| (lower + shift, upper + shift)).collect())
}

/// A large number in the place of each missing bound.
pub fn huge_bounds(case: Case, dice: &mut Dice) -> Case {
    let big = [1e7, 1e9, 1e20, 1e30][dice.below(4)];
    Case { bounds: case.bounds.iter().map(|&(lower, upper)| (lower.max(-big), upper.min(big))).collect(), ..case }
}

pub fn unused_variable(case: Case, dice: &mut Dice) -> Case {
    case.widened([FREE, (3.0, f64::INFINITY), (2.0, 2.0)][dice.below(3)])
}

/// As a maximisation, perhaps over negative denominators.
pub fn maximised(case: Case, dice: &mut Dice) -> Case {
    let sign = [1.0, -1.0][dice.below(2)];
    Case { sense: Sense::Max, ratios: case.ratios.iter().map(|(f, g)| (f * -sign, g * sign)).collect(), ..case }
}

/// For constant denominators of 1: the objective as a free variable above the numerators.
pub fn epigraph(case: Case, _: &mut Dice) -> Case {
    let mut case = case.widened(FREE);
    let (n, top) = (case.n(), linear(&entry(case.n(), case.n())));
    let numerators = std::mem::replace(&mut case.ratios, vec![(top.clone(), one(n))]);
    case.nonpositive.extend(numerators.into_iter().map(|(f, _)| f - &top));
    case
}

/// For constant denominators of 1: rows that may be missed, at a price far above their multipliers.
pub fn soft_rows(case: Case, dice: &mut Dice) -> Case {
    let (mut case, price) = (case.widened((0.0, f64::INFINITY)), [1e6, 1e9][dice.below(2)]);
    let miss = entry(case.n(), case.n());
    case.nonnegative.iter_mut().for_each(|row| *row += &miss);
    case.ratios.iter_mut().for_each(|(f, _)| *f += &(linear(&miss) * price));
    case
}

/// Each row again, and each equality again as a decimal multiple, which rounding keeps from being one.
pub fn repeated(mut case: Case, _: &mut Dice) -> Case {
    case.nonnegative.extend(case.rows().into_iter().map(|row| row * 3.0));
    case.zero.extend(case.zero.clone().into_iter().map(|row| row * 0.1));
    case
}
