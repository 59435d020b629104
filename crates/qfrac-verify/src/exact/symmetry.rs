//! Motions of the variables that change neither the objective nor the feasible set, confirmed in rationals.

use super::{Rational, rational};
use crate::rows::{self, Row, Rows};
use ndarray::Array1;
use qfrac_model::Problem;
use qfrac_model::certificate::Symmetry;
use std::collections::{BTreeMap, BTreeSet};

/// The most operations on coefficients, in squaring a cone and in eliminating the equalities: about a second's worth.
const MAX_WORK: usize = 2_000_000;
/// The digits grow with each equality that is eliminated. Of more sides than this, each may only turn into another.
const MAX_ELIMINATED: usize = 12;

/// The nonzero coefficients of `z_i z_j` with `i <= j`.
type Polynomial = BTreeMap<(usize, usize), Rational>;

fn add(sum: &mut Polynomial, i: usize, j: usize, value: Rational) {
    let key = (i.min(j), i.max(j));
    let entry = sum.entry(key).or_insert(Rational::ZERO);
    *entry += value;
    if entry.is_zero() {
        sum.remove(&key);
    }
}

fn sum_of(terms: Vec<(usize, usize, Rational)>) -> Polynomial {
    let mut sum = Polynomial::new();
    terms.into_iter().for_each(|(i, j, c)| add(&mut sum, i, j, c));
    sum
}

/// How a symmetry moves the variables.
enum Motion {
    /// These are negated.
    Flip(BTreeSet<usize>),
    /// Each of these has the velocity `sign x_other`.
    Turn(BTreeMap<usize, (usize, f64)>),
}

impl Motion {
    /// `None` if a variable is unknown or repeated, or if the motion does not keep the bounds.
    fn new(symmetry: &Symmetry, lower: &Array1<f64>, upper: &Array1<f64>) -> Option<Self> {
        match symmetry {
            Symmetry::Sign(variables) => {
                let is_even = |&j: &usize| j < lower.len() && lower[j] == -upper[j];
                (!variables.is_empty() && variables.iter().all(is_even))
                    .then(|| Self::Flip(variables.iter().copied().collect()))
            }
            Symmetry::Phase(pairs) => {
                let turns: BTreeMap<_, _> = pairs.iter().flat_map(|&(a, b)| [(a, (b, -1.0)), (b, (a, 1.0))]).collect();
                let is_free = |&j: &usize| j < lower.len() && lower[j].is_infinite() && upper[j].is_infinite();
                (!pairs.is_empty() && turns.len() == 2 * pairs.len() && turns.keys().all(is_free))
                    .then_some(Self::Turn(turns))
            }
            _ => None,
        }
    }

    /// Half of what a flip takes from the function, or the function's rate of change in a turn.
    fn change(&self, terms: impl Iterator<Item = (usize, usize, Rational)>) -> Polynomial {
        let mut change = Polynomial::new();
        for (i, j, c) in terms {
            match self {
                Self::Flip(flipped) if flipped.contains(&i) != flipped.contains(&j) => add(&mut change, i, j, c),
                Self::Flip(_) => {}
                Self::Turn(turns) => {
                    for (moved, kept) in [(i, j), (j, i)] {
                        turns.get(&moved).inspect(|&&(other, sign)| add(&mut change, other, kept, rational(sign) * &c));
                    }
                }
            }
        }
        change
    }
}

/// The bounds of a part of the box into which the symmetry moves every point, if it is a symmetry of the problem with
/// these bounds. Each equality may turn into a combination of the equalities; every other function must stay as it is.
pub fn fix(
    problem: &Problem,
    symmetry: &Symmetry,
    lower: &Array1<f64>,
    upper: &Array1<f64>,
) -> Option<[Array1<f64>; 2]> {
    let (motion, t) = (Motion::new(symmetry, lower, upper)?, problem.n());
    let turns_integer =
        matches!(&motion, Motion::Turn(turns) if problem.integer().iter().any(|j| turns.contains_key(j)));
    (!turns_integer).then_some(())?;
    let curved = |function| rows::terms(function).map(|(i, j, c)| (i, j, rational(c)));
    let linear = |row: &Row| row.iter().map(|&(j, c)| (j, t, rational(c.middle))).collect::<Vec<_>>();
    let opposites = problem.opposite_sides();
    let sides = |is_equality: bool| {
        problem
            .quadratic_sides()
            .iter()
            .zip(opposites)
            .filter(move |side| side.1.is_some() == is_equality)
            .map(|side| side.0)
    };

    let ratios = problem.ratios().iter().flat_map(|ratio| [&ratio.numerator, &ratio.denominator]);
    ratios.chain(sides(false)).all(|function| motion.change(curved(function)).is_empty()).then_some(())?;
    let Rows { nonnegative, zero, cones, .. } = Rows::new(problem);
    let inequalities = &nonnegative[nonnegative.len() - problem.inequalities().b.len()..];
    let mut rows = inequalities.iter().chain(cones.iter().map(|cone| &cone[0]));
    rows.all(|row| motion.change(linear(row).into_iter()).is_empty()).then_some(())?;
    for under_norm in cones.iter().map(|cone| &cone[1..]) {
        (under_norm.iter().map(|row| row.len().pow(2)).sum::<usize>() <= MAX_WORK).then_some(())?;
        let pairs = under_norm.iter().flat_map(|row| row.iter().flat_map(move |a| row.iter().map(move |b| (a, b))));
        let squared = pairs.map(|(a, b)| (a.0, b.0, rational(a.1.middle) * rational(b.1.middle)));
        motion.change(squared).is_empty().then_some(())?;
    }
    let equalities = zero[..problem.equalities().b.len()].iter().map(linear);
    keeps_equalities(&motion, equalities.chain(sides(true).map(|h| curved(h).collect())).collect())?;

    let (mut lower, mut upper) = (lower.clone(), upper.clone());
    match symmetry {
        Symmetry::Phase(pairs) => (lower[pairs[0].0], lower[pairs[0].1], upper[pairs[0].1]) = (0.0, 0.0, 0.0),
        Symmetry::Sign(variables) => lower[variables[0]] = 0.0,
        _ => return None,
    }
    Some([lower, upper])
}

/// If each equality's change is a combination of the equalities, then their values stay zero along the motion.
fn keeps_equalities(motion: &Motion, equalities: Vec<Vec<(usize, usize, Rational)>>) -> Option<()> {
    let mut changes: Vec<_> = equalities.iter().map(|terms| motion.change(terms.iter().cloned())).collect();
    if changes.iter().all(Polynomial::is_empty) {
        return Some(());
    }
    let equalities: Vec<_> = equalities.into_iter().map(sum_of).collect();
    let negated = |change: &Polynomial| -> Polynomial { change.iter().map(|(&key, c)| (key, -c)).collect() };
    let known: BTreeSet<_> = equalities.iter().collect();
    changes.retain(|change| !change.is_empty() && !known.contains(change) && !known.contains(&negated(change)));
    if changes.is_empty() {
        return Some(());
    }
    (equalities.len() <= MAX_ELIMINATED).then_some(())?;
    // The basis is in echelon form: each polynomial is filed under its first term.
    let (mut basis, mut work) = (BTreeMap::<_, Polynomial>::new(), 0);
    let mut reduce = |basis: &BTreeMap<_, Polynomial>, mut rest: Polynomial| {
        while let Some((key, pivot)) = rest.keys().next().and_then(|key| basis.get_key_value(key)) {
            let factor = -(&rest[key] / &pivot[key]);
            pivot.iter().for_each(|(&(i, j), c)| add(&mut rest, i, j, &factor * c));
            work += pivot.len() * (1 + basis.len());
            (work <= MAX_WORK).then_some(())?;
        }
        Some(rest)
    };
    for polynomial in equalities {
        let rest = reduce(&basis, polynomial)?;
        basis.extend(rest.keys().next().copied().map(|key| (key, rest)));
    }
    changes.into_iter().all(|change| reduce(&basis, change).is_some_and(|rest| rest.is_empty())).then_some(())
}
