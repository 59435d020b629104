//! Whether reproduced values follow the published distribution, by their difference pooled over a table's cells.

use super::{Finding, Verdict};
use crate::markdown::bracketed;
use crate::results::{only, values};
use crate::stats::{Cell, Interval, mean, pooled_difference};

/// Values agree if the interval lies within this share of the published mean's size. Five published instances a cell
/// cannot show much less.
const TOLERANCE: f64 = 0.2;
/// The same for counts of nodes, which spread over orders of magnitude: a factor.
const COUNT_TOLERANCE: f64 = 1.5;

/// Our mean less the published one.
pub fn agreement(cells: &[Cell]) -> Finding {
    let cells = only(cells, Cell::is_comparable);
    let size = mean(&values(&cells, |cell| Some(mean(&cell.published)?.abs())));
    let Some((difference, size)) = pooled_difference(&cells).zip(size) else { return Finding::no_data() };
    let tolerance = TOLERANCE * size;
    let scatter = mean(&values(&cells, |cell| Some(cell.difference()?.powi(2)))).unwrap_or(0.0).sqrt();
    let (signed, verdict) = (|value: f64| format!("{value:+.3}"), judge(difference, tolerance));
    let evidence = format!(
        "ours less published: {}, tolerance {tolerance:.3}; {}; root mean square over cells {scatter:.3}",
        bracketed(difference, signed),
        extent(&cells)
    );
    let size = match verdict {
        // Cells that miss in both directions hide behind a small mean.
        Verdict::Differs if scatter > 2.0 * difference.estimate.abs() => {
            Some(format!("ours {}, and single cells by about {scatter:.2}", signed(difference.estimate)))
        }
        Verdict::Differs if difference.is_within(tolerance) => {
            Some(format!("ours {}, within {}%", signed(difference.estimate), 100.0 * TOLERANCE))
        }
        Verdict::Differs => Some(format!("ours {}", signed(difference.estimate))),
        Verdict::Agrees => Some(format!("the pooled mean, to {}%", 100.0 * TOLERANCE)),
        _ => None,
    };
    Finding { verdict, evidence, size }
}

/// Our geometric mean over the published one.
pub fn agreement_of_counts(cells: &[Cell]) -> Finding {
    let logs = |counts: &[f64]| values(counts, |count| Some(count.ln()));
    let cells = cells.iter().map(|cell| Cell { published: logs(&cell.published), ours: logs(&cell.ours), ..*cell });
    let cells: Vec<_> = cells.filter(Cell::is_comparable).collect();
    let Some(difference) = pooled_difference(&cells) else { return Finding::no_data() };
    let (ratio, verdict) = (difference.map(f64::exp), judge(difference, COUNT_TOLERANCE.ln()));
    let interval = bracketed(ratio, |ratio| format!("{ratio:.2}"));
    let evidence =
        format!("ours over published: {interval}, tolerance a factor of {COUNT_TOLERANCE}; {}", extent(&cells));
    Finding {
        verdict,
        evidence,
        size: (verdict == Verdict::Differs).then(|| format!("ours {:.2} times", ratio.estimate)),
    }
}

/// With a generator that was fitted to the values, only a difference is a finding.
pub fn despite_fitting(finding: Finding, is_fitted: bool) -> Finding {
    match finding.verdict {
        Verdict::Agrees | Verdict::Inconclusive if is_fitted => Finding::new(Verdict::Fitted, finding.evidence),
        Verdict::Differs if is_fitted => {
            let size = finding.size.as_ref().map(|size| format!("{size}; on a fitted generator"));
            Finding { size, ..finding.noting("the generator was fitted to these values") }
        }
        Verdict::Differs => finding.noting("the paper gives no generator"),
        _ => finding,
    }
}

/// A difference that the interval shows is reported however small it is.
fn judge(difference: Interval, tolerance: f64) -> Verdict {
    if difference.is_beyond(0.0) {
        Verdict::Differs
    } else if difference.is_within(tolerance) {
        Verdict::Agrees
    } else {
        Verdict::Inconclusive
    }
}

fn extent(cells: &[Cell]) -> String {
    let (instances, count) = (cells.iter().map(|cell| cell.ours.len()).sum::<usize>(), cells.len());
    format!("{instances} instances in {count} {}", if count == 1 { "cell" } else { "cells" })
}

#[cfg(test)]
mod tests {
    use super::{Verdict::*, *};
    use crate::published::{XU_ZHOU_TABLES, XuZhou};
    use crate::results::group_by;

    /// Table 2 of Xu and Zhou against 40 values a cell: its own, changed.
    fn changed(column: fn(&XuZhou) -> f64, change: fn(f64) -> f64) -> Vec<Cell> {
        let cell = |(_, rows): (usize, Vec<XuZhou>)| {
            let published: Vec<_> = rows.iter().map(column).collect();
            Cell { ours: published.repeat(8).into_iter().map(change).collect(), published, averaged: None }
        };
        group_by(XU_ZHOU_TABLES[1].rows(), |row| row.n).into_iter().map(cell).collect()
    }

    #[test]
    fn scaled_or_shifted_optima_differ() {
        let verdict = |change| agreement(&changed(|row| row.opv, change)).verdict;
        assert_eq!(verdict(|value| value), Agrees);
        assert_eq!(verdict(|value| 1.4 * value), Differs);
        assert_eq!(verdict(|value| value + 0.15), Differs);
    }

    #[test]
    fn doubled_nodes_differ() {
        assert_eq!(agreement_of_counts(&changed(|row| row.nodes, |count| count)).verdict, Agrees);
        assert_eq!(agreement_of_counts(&changed(|row| row.nodes, |count| 2.0 * count)).verdict, Differs);
    }

    #[test]
    fn weak_data_or_a_fit_show_no_agreement() {
        let wide = Cell { published: vec![0.5, 1.5], averaged: None, ours: vec![0.4, 1.6] };
        assert_eq!((agreement(&[wide]).verdict, agreement(&[]).verdict), (Inconclusive, NotTested));
        let fitted = |change| despite_fitting(agreement(&changed(|row| row.opv, change)), true).verdict;
        assert_eq!((fitted(|value| value), fitted(|value| 1.4 * value)), (Fitted, Differs));
    }
}
