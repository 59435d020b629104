//! Shows that multipliers very near the leaf's make some slopes exactly zero, without computing them.
//!
//! Let `C` have the terms `w_r a_rj` of those slopes `s`, one row for each variable `j`. If `C C' >= e D` for a
//! positive diagonal `D`, then `C v = -s` has a solution with `|v|^2 <= s' D^-1 s / e`. The weights `w_r (1 + v_r)`
//! keep their signs, cancel `s`, and move each other slope by at most `|v|` times its terms.

use super::cholesky;
use super::matrix::Terms;
use super::parts::Summand;
use super::slopes::Bounds;
use super::sum::product;
use crate::ball::{Ball, SAFETY};
use crate::rows::Row;

/// No weight changes by more than this share. A cone's multiplier needs three times that room to take part.
pub const MAX_CHANGE: f64 = 1e-8;
/// The values of `e` that are tried, each with the largest change that is then allowed for.
const TRIALS: [(f64, f64); 5] =
    [(1e-4, 1e-10), (1e-1, MAX_CHANGE), (1e-8, MAX_CHANGE), (1e-10, MAX_CHANGE), (1e-12, MAX_CHANGE)];
/// `C C'` may take this many terms, and this many more for each term of `C`.
const MIN_ROOM: usize = 2_000_000;
const ROOM_PER_TERM: usize = 20;

/// Enclosures of the slopes under such weights, where each that is not `curved` can be paid or is zero.
pub fn corrected(summands: &[Summand<'_>], slopes: &Row, curved: &[bool], bounds: &Bounds) -> Option<Row> {
    let columns: Vec<Row> = summands.iter().filter(|summand| summand.is_movable).map(terms_of).collect();
    let mut sizes = vec![0.0; curved.len()];
    columns.iter().flatten().for_each(|&(j, c)| sizes[j] += c.magnitude());
    let widened = |(j, slope): (usize, Ball), change: f64| {
        let moved = if sizes[j] == 0.0 { 0.0 } else { SAFETY * change * sizes[j] + f64::MIN_POSITIVE };
        Ball { radius: slope.radius + moved, ..slope }
    };
    TRIALS.into_iter().find_map(|(eigenvalue, most)| {
        let mut cancelled = vec![None; curved.len()];
        for &(j, slope) in slopes.iter().filter(|term| !curved[term.0]) {
            let wide = widened((j, slope), most);
            cancelled[j] = (!wide.is_zero() && !bounds.can_pay(j, wide)).then_some(slope);
        }
        let change = least_change(&columns, &cancelled, eigenvalue, most)?;
        let others = slopes.iter().filter(|term| cancelled[term.0].is_none());
        Some(others.map(|&term| (term.0, widened(term, change))).collect())
    })
}

fn terms_of(summand: &Summand<'_>) -> Row {
    summand.row.iter().map(|&(j, c)| (j, product(summand.weight, c))).collect()
}

/// A bound on the shortest `v` with `C v = -s`, if one of at `most` is proven. `s` has the slopes that are given.
fn least_change(columns: &[Row], slopes: &[Option<Ball>], eigenvalue: f64, most: f64) -> Option<f64> {
    let restrict = |column: &Row| column.iter().copied().filter(|term| slopes[term.0].is_some()).collect();
    let columns: Vec<Row> = columns.iter().map(restrict).filter(|column: &Row| !column.is_empty()).collect();
    let room = MIN_ROOM + ROOM_PER_TERM * columns.iter().map(Vec::len).sum::<usize>();
    let needed = columns.iter().fold(0, |sum: usize, column| sum.saturating_add(column.len().saturating_pow(2) / 2));
    if needed > room || columns.len() < slopes.iter().flatten().count() {
        return None;
    }
    let (mut form, mut diagonal) = (Terms::new(slopes.len()), vec![0.0; slopes.len()]);
    for column in &columns {
        for (k, &(i, a)) in column.iter().enumerate() {
            diagonal[i] += a.middle * a.middle;
            form.add(i, i, a, a);
            let twice = product(a, Ball::exact(2.0));
            column[..k].iter().for_each(|&(j, b)| form.add(i, j, twice, b));
        }
    }
    let mut square = 0.0;
    for (j, slope) in slopes.iter().enumerate().filter_map(|(j, slope)| Some(j).zip(*slope)) {
        let least = eigenvalue * diagonal[j];
        form.add(j, j, Ball::exact(-least), Ball::exact(1.0));
        square += if least.is_normal() { (slope.magnitude() / least.sqrt()).powi(2) } else { f64::INFINITY };
    }
    // The least normal number covers the squares that underflow.
    let change = SAFETY * (square + f64::MIN_POSITIVE).sqrt();
    (change <= most && cholesky::is_positive(form, false)).then_some(change)
}
