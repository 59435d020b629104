//! The classes of the benchmark, and qfrac's standing in each.

use super::rivals::{BINARY, CARDINALITY, SUMS};
use crate::markdown::rounded;
use crate::results::{Case, Results, only, values};
use crate::{row::Row, stats::geometric_mean};

/// One row of the target table that sets qfrac against other solvers.
pub struct Class {
    pub title: &'static str,
    /// What the README calls the problems, if its table has the class.
    pub headline: Option<&'static str>,
    pub rival: &'static str,
    experiment: &'static str,
    belongs: fn(&Case<'_>) -> bool,
    pub ours: &'static str,
    /// The fastest of these counts, instance by instance.
    peers: &'static [&'static str],
    /// How many times faster qfrac should be.
    pub target: Option<f64>,
}

const GLOBAL: [&str; 4] = ["gurobi-dinkelbach", "gurobi-epigraph", "scip-dinkelbach", "scip-epigraph"];

fn convex(case: &Case<'_>) -> Option<bool> {
    case.row("auto")?.outcome.convex
}

/// A class against the natural models of both global solvers. Its targets are in `rivals`.
const fn against_both((title, experiment): (&'static str, &'static str), headline: &'static str) -> Class {
    let (rival, peers) = ("Gurobi, SCIP", &["gurobi", "scip"]);
    Class { title, headline: Some(headline), rival, experiment, belongs: |_| true, ours: "auto", peers, target: None }
}

const CLASSES: [Class; 11] = [
    Class {
        title: "Xu and Zhou, n = 200",
        headline: None,
        rival: "Algorithm 1",
        experiment: "bench-algorithm-1",
        belongs: |_| true,
        ours: "auto",
        peers: &["xu-zhou"],
        target: Some(150.0),
    },
    Class {
        title: "Xu and Zhou, not convex",
        headline: Some("One ratio over a polytope, not convex"),
        rival: "Gurobi, SCIP",
        experiment: "bench-nonconvex",
        belongs: |case| convex(case) != Some(true),
        ours: "auto",
        peers: &GLOBAL,
        target: Some(500.0),
    },
    Class {
        title: "Xu and Zhou, convex",
        headline: Some("One ratio over a polytope, convex at the optimum"),
        rival: "Gurobi",
        experiment: "bench-convex",
        belongs: |case| convex(case) != Some(false),
        ours: "auto",
        peers: &["gurobi-dinkelbach"],
        target: Some(1.0),
    },
    Class {
        title: "Root bound of auto, n = 100",
        headline: None,
        rival: "SCS on (5)",
        experiment: "bench-relaxation",
        belongs: |case| case.instance.n == 100,
        ours: "dnn",
        peers: &["scs", "dnn-clarabel"],
        target: Some(200.0),
    },
    Class {
        title: "Root bound of auto, n = 50",
        headline: None,
        rival: "SCS, Clarabel on (5)",
        experiment: "bench-relaxation",
        belongs: |case| case.instance.n == 50,
        ours: "dnn",
        peers: &["scs", "dnn-clarabel"],
        target: None,
    },
    Class {
        title: "One quadratic constraint",
        headline: Some("One quadratic constraint"),
        rival: "CSDP",
        experiment: "bench-one-quadratic",
        belongs: |_| true,
        ours: "auto",
        peers: &["csdp"],
        target: Some(50.0),
    },
    Class {
        title: "Min-max",
        headline: Some("The largest of several ratios"),
        rival: "Gurobi",
        experiment: "bench-min-max",
        belongs: |_| true,
        ours: "auto",
        peers: &["gurobi-dinkelbach", "gurobi-epigraph"],
        target: Some(30.0),
    },
    Class {
        title: "Large sparse convex ratios",
        headline: Some("Sparse convex ratios"),
        rival: "Clarabel",
        experiment: "bench-sparse",
        belongs: |_| true,
        ours: "auto",
        peers: &["clarabel-convex"],
        target: Some(1.0 / super::sparse::SLOWDOWN),
    },
    against_both(BINARY, "One ratio of 0-1 variables"),
    against_both(SUMS, "Sums of ratios"),
    against_both(CARDINALITY, "The best Sharpe ratio with 10 of 100 assets"),
];

/// A class with its measured instances.
pub struct Contest<'a> {
    pub class: &'static Class,
    pub cases: Vec<Case<'a>>,
}

pub fn contests(results: &Results) -> Vec<Contest<'_>> {
    CLASSES
        .iter()
        .map(|class| Contest { class, cases: only(&results.cases(class.experiment), class.belongs) })
        .collect()
}

/// Geometric means over the instances that both sides ran.
pub struct Standing {
    pub ours: f64,
    pub theirs: f64,
    /// Whether qfrac solved every instance.
    pub all_closed: bool,
    /// Whether on some instance no peer finished.
    pub cut_short: bool,
}

impl Standing {
    pub fn of(races: &[(&Row, &Row)]) -> Option<Self> {
        Some(Self {
            ours: geometric_mean(&values(races, |(ours, _)| Some(ours.charged())))?,
            theirs: geometric_mean(&values(races, |(_, theirs)| Some(theirs.charged())))?,
            all_closed: races.iter().all(|(ours, _)| ours.outcome.is_optimal()),
            cut_short: races.iter().any(|(_, theirs)| !theirs.outcome.is_optimal()),
        })
    }

    pub fn ratio(&self) -> f64 {
        self.theirs / self.ours
    }

    pub fn ratio_text(&self) -> String {
        format!("{}{}", self.qualifier("at least ", "at most "), rounded(Some(self.ratio())))
    }

    /// The ratio in words, which for a loss are of its inverse.
    pub fn comparison(&self) -> String {
        let (better, worse) = if self.ratio() >= 1.0 { ("at least ", "at most ") } else { ("at most ", "at least ") };
        format!("{}{}", self.qualifier(better, worse), times_faster(self.ratio()))
    }

    /// A word for whether, without time limits, qfrac would stand better or worse.
    fn qualifier(&self, better: &'static str, worse: &'static str) -> &'static str {
        match (self.all_closed, self.cut_short) {
            (true, false) => "",
            (true, true) => better,
            (false, false) => worse,
            (false, true) => "roughly ",
        }
    }
}

/// A peer's time over qfrac's, in words.
pub fn times_faster(ratio: f64) -> String {
    let (factor, direction) = if ratio >= 1.0 { (ratio, "faster") } else { (1.0 / ratio, "slower") };
    format!("{} times {direction}", rounded(Some(factor)))
}

impl<'a> Contest<'a> {
    /// Each method that ran, qfrac's first.
    pub fn methods(&self) -> impl Iterator<Item = &'a str> {
        let ran = self.cases.iter().flat_map(|case| case.rows.iter().filter_map(|row| case.row(&row.job.method)));
        let mut names: Vec<_> = ran.map(|row| row.job.method.as_str()).collect();
        names.sort_by_key(|&name| (name != self.class.ours, name));
        names.dedup();
        names.into_iter()
    }

    /// For each instance, qfrac's row and the fastest peer's.
    pub fn races(&self) -> Vec<(&'a Row, &'a Row)> {
        let race = |case: &Case<'a>| {
            let peers = self.class.peers.iter().filter_map(|peer| case.row(peer));
            Some((case.row(self.class.ours)?, peers.min_by(|a, b| a.charged().total_cmp(&b.charged()))?))
        };
        self.cases.iter().filter_map(race).collect()
    }

    pub fn standing(&self) -> Option<Standing> {
        Standing::of(&self.races())
    }
}
