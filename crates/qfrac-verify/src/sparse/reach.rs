//! How large a slope the backward error may cancel.
//!
//! A slope `s_j = sum_r w_r a_rj` with `|s_j| <= e sum_r |w_r a_rj|` becomes zero if each `a_rj` moves by at most
//! `e |a_rj|`. That is the whole proof. But two rows that state one equality can carry any weights, and would then
//! hide any slope. So a slope must also be small beside what the objective explains. That test only refuses.

use super::parts::Summand;
use super::{Source, USED_ERROR};
use crate::rows::Row;
use std::collections::VecDeque;

/// The share of a variable's reach that may be cancelled. Weights a million times the expected still get the full error.
const SHARE_OF_REACH: f64 = 1e-7;

/// The largest slope of each of the `n` variables that counts as zero. `curved` has the slopes that curvature answers.
pub fn allowed_slopes(summands: &[Summand<'_>], curved: &Row, n: usize) -> Vec<f64> {
    let (mut sizes, mut reach) = (vec![0.0; n], vec![0.0; n]);
    let mut columns = vec![Vec::new(); n];
    for (r, summand) in summands.iter().enumerate() {
        let weight = summand.weight.lower().max(-summand.weight.upper()).max(0.0);
        for &(j, c) in summand.row.iter().filter(|term| term.0 < n) {
            let size = weight * c.lower().max(-c.upper()).max(0.0);
            sizes[j] += if summand.source.may_change() { size } else { 0.0 };
            match summand.source {
                Source::Constraint => columns[j].push(r),
                Source::Numerator | Source::Denominator => reach[j] += size,
                Source::Other => {}
            }
        }
    }
    curved.iter().filter(|term| term.0 < n).for_each(|&(j, slope)| reach[j] += slope.middle.abs());
    spread(&mut reach, summands, &columns);
    // Below the least normal number, the sizes' own rounding is not relative.
    let allowed = sizes.iter().zip(&reach).map(|(size, reach)| (USED_ERROR * size).min(SHARE_OF_REACH * reach));
    allowed.map(|slope| if slope.is_normal() { slope } else { 0.0 }).collect()
}

/// Passes the objective's slopes from row to row: each gets the weight that balances the largest reach among
/// its variables, and gives the others the terms of that weight.
fn spread(reach: &mut [f64], summands: &[Summand<'_>], columns: &[Vec<usize>]) {
    let n = reach.len();
    let mut queue: VecDeque<usize> = (0..n).filter(|&j| reach[j] > 0.0).collect();
    let mut visited = vec![false; summands.len()];
    while let Some(j) = queue.pop_front() {
        for &r in &columns[j] {
            if std::mem::replace(&mut visited[r], true) {
                continue;
            }
            let terms = || summands[r].row.iter().filter(|term| term.0 < n && term.1.middle != 0.0);
            let balancing = terms().map(|&(k, c)| reach[k] / c.middle.abs()).fold(0.0, f64::max);
            let weight = balancing.min(summands[r].weight.middle.abs());
            for &(k, c) in terms() {
                let term = weight * c.middle.abs();
                if reach[k] == 0.0 && term > 0.0 {
                    queue.push_back(k);
                }
                reach[k] = reach[k].max(term);
            }
        }
    }
}
