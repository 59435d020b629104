//! The targets against one peer, in classes whose own row is against the faster of two.

use super::targets::ratio_line;
use crate::results::{Case, Results};

/// The classes, by title and experiment, in which qfrac should be faster than SCIP.
const AGAINST_SCIP: [(&str, &str); 3] = [BINARY, SUMS, CARDINALITY];
pub const BINARY: (&str, &str) = ("0-1 ratios", "bench-binary");
pub const SUMS: (&str, &str) = ("Sums of ratios", "bench-sums");
pub const CARDINALITY: (&str, &str) = ("Sharpe ratio, few assets", "bench-cardinality");

const QUADRATIC_SUMS: [&str; 2] = ["sum-rayleigh", "triangulation"];
/// How many times faster than Gurobi qfrac should be on those.
const ON_QUADRATIC_SUMS: f64 = 10.0;

pub fn rows(results: &Results) -> Vec<Vec<String>> {
    let against_scip = AGAINST_SCIP.map(|(title, experiment)| row(title, &results.cases(experiment), "SCIP", 1.0));
    let mut quadratic = results.cases(SUMS.1);
    quadratic.retain(|case| QUADRATIC_SUMS.contains(&&*case.instance.family));
    against_scip.into_iter().chain([row("Sums of quadratic ratios", &quadratic, "Gurobi", ON_QUADRATIC_SUMS)]).collect()
}

fn row(title: &str, cases: &[Case<'_>], rival: &str, target: f64) -> Vec<String> {
    let method = rival.to_lowercase();
    let races: Vec<_> = cases.iter().filter_map(|case| case.row("auto").zip(case.row(&method))).collect();
    ratio_line(title, Some(target), rival, &races)
}
