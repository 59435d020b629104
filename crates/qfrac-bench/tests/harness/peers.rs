//! Each peer's formulation must find the value that qfrac proves. `just test-peers` installs them and runs this.

use crate::{Scratch, in_crate};

const GRIDS: &str = "format = 1\ntime_limit = 600\nabs_gap = 1e-4\nrel_gap = 0
[[grid]]\nfamily = 'xu-zhou'\nn = [8]\nseeds = 3
methods = ['auto', 'scip-epigraph', 'scip-dinkelbach', 'gurobi-epigraph', 'gurobi-dinkelbach', 'scs', 'dnn-cvxopt']
[[grid]]\nfamily = 'amaral-bomze'\nn = [4]\nm = [3]\nseeds = 2
methods = ['auto', 'scip-run1', 'scip-run2', 'scip-dinkelbach', 'gurobi-epigraph', 'gurobi-dinkelbach']
[[grid]]\nfamily = 'sparse-linear'\nn = [40]\nseeds = 2\nmethods = ['auto', 'clarabel-convex']
[[grid]]\nfamily = 'factor-sharpe'\nn = [40]\nseeds = 2\nmethods = ['auto', 'clarabel-convex']
[[grid]]\nfamily = 'binary-linear'\nn = [12]\nm = [2]\nseeds = 2\nmethods = ['auto', 'gurobi', 'scip']
[[grid]]\nfamily = 'binary-quadratic'\nn = [10]\nseeds = 2\nmethods = ['auto', 'gurobi', 'scip']
[[grid]]\nfamily = 'sum-linear'\nn = [6]\nm = [3]\nseeds = 2\nmethods = ['auto', 'gurobi', 'scip']
[[grid]]\nfamily = 'sum-rayleigh'\nn = [3]\nm = [2]\nseeds = 2\nmethods = ['auto', 'gurobi', 'scip']
[[grid]]\nfamily = 'triangulation'\nn = [3]\nm = [4]\nseeds = 2\nmethods = ['auto', 'gurobi', 'scip']
[[grid]]\nfamily = 'cardinality-sharpe'\nn = [24]\nm = [3]\nseeds = 2\nmethods = ['auto', 'gurobi', 'scip']
[[grid]]\nfamily = 'salahi-zare-2'\nn = [20]\nseeds = 2\nmethods = ['auto', 'csdp']";

#[test]
#[ignore = "needs the peers"]
fn peers_agree_with_qfrac() {
    let scratch = Scratch::new(GRIDS);
    scratch.expect(0, "run grid.toml");
    let rows = scratch.rows("results");
    for row in &rows {
        assert!(row.outcome.is_optimal(), "{}: {:?}", row.job, row.outcome);
        let auto = rows.iter().find(|first| first.job.instance == row.job.instance).unwrap();
        let distance = row.outcome.objective.or(row.outcome.estimate).unwrap() - auto.outcome.objective.unwrap();
        // SCS stops on residuals, which do not bound the value's error.
        assert!(distance.abs() < if row.job.method == "scs" { 1e-3 } else { 1.2e-4 }, "{}: {distance}", row.job);
    }
}

fn on_the_sample_library(methods: &str) -> Scratch {
    let library = in_crate("tests/samples/library");
    let grid = format!("[[grid]]\nfiles = ['{}/*/*.json']\nmethods = {methods}", library.display());
    let scratch = Scratch::new(&format!("format = 1\ntime_limit = 600\n{grid}"));
    scratch.expect(0, "run grid.toml");
    scratch
}

#[test]
#[ignore = "needs the peers"]
fn peers_find_the_known_answers_of_problem_files() {
    for row in on_the_sample_library("['gurobi', 'scip']").rows("results") {
        let expected = row.job.instance.file.as_ref().unwrap().expected;
        assert_eq!(row.outcome.status.to_string(), expected.status.unwrap().name(), "{}: {:?}", row.job, row.outcome);
        if let Some(optimum) = expected.low {
            assert!((row.outcome.objective.unwrap() - optimum).abs() < 3e-4, "{}: {:?}", row.job, row.outcome);
        }
    }
}

#[test]
#[ignore = "needs the peers"]
fn peers_that_cannot_state_a_quadratic_equality_refuse_it() {
    let rows = on_the_sample_library("['scs', 'csdp', 'dnn-cvxopt', 'clarabel-convex']").rows("results");
    for row in rows.iter().filter(|row| ["plain/circle", "ratios/segment"].contains(&&*row.job.instance.to_string())) {
        let message = row.outcome.message.as_deref().unwrap_or_default();
        assert!(message.starts_with("Unfit"), "{}: {:?}", row.job, row.outcome);
    }
}

/// Each problem with its status and optimum, by hand.
const WITH_FEATURES: [(&str, &str, Option<f64>); 11] = [
    (r#""n": 1, "integer": [0], "lower": 0.5, "ratios": [{"numerator": {"lin": [1]}}]"#, "optimal", Some(1.0)),
    (
        r#""n": 1, "integer": [0], "lower": 0, "upper": 5, "inequalities": {"A": [[2]], "b": [5]}, "sense": "max",
        "ratios": [{"numerator": {"lin": [-1]}, "denominator": {"lin": [-1], "const": -2}}]"#,
        "optimal",
        Some(0.5),
    ),
    (
        r#""n": 1, "integer": [0], "lower": 0, "upper": 3,
        "ratios": [{"numerator": {"const": 1}, "denominator": {"lin": [2], "const": -3}}]"#,
        "optimal",
        Some(-1.0),
    ),
    (
        r#""n": 1, "combine": "sum", "lower": 1, "upper": 9, "names": ["x"], "start": [3],
        "ratios": [{"numerator": {"const": 4}, "denominator": {"lin": [1]}}, {"numerator": {"lin": [1]}}]"#,
        "optimal",
        Some(4.0),
    ),
    (
        r#""n": 1, "combine": "sum", "domain": "positive", "lower": -9, "upper": 9,
        "ratios": [{"numerator": {"const": 4}, "denominator": {"lin": [1]}}, {"numerator": {"lin": [1]}}]"#,
        "optimal",
        Some(4.0),
    ),
    (
        r#""n": 2, "domain": "positive", "lower": 0,
        "ratios": [{"numerator": {"lin": [2, 3]}, "denominator": {"lin": [1, 1]}}]"#,
        "optimal",
        Some(2.0),
    ),
    (
        r#""n": 1, "domain": "positive", "lower": -2, "upper": -1,
        "ratios": [{"numerator": {"const": 1}, "denominator": {"lin": [1]}}]"#,
        "infeasible",
        None,
    ),
    // In these four the objective falls along a ray, whether or not there is a point.
    (r#""n": 1, "ratios": [{"numerator": {"lin": [1]}}]"#, "unbounded", None),
    (r#""n": 1, "integer": [0], "ratios": [{"numerator": {"lin": [1]}}]"#, "unbounded", None),
    (
        r#""n": 3, "ratios": [{"numerator": {"lin": [1, 0, 0]}}],
        "inequalities": {"A": [[0, 1, -1], [0, -1, 1]], "b": [-1, -1]}"#,
        "infeasible",
        None,
    ),
    (
        r#""n": 4, "integer": [1, 2, 3], "lower": [null, 0, 0, 0], "upper": [null, 9, 9, 9],
        "ratios": [{"numerator": {"lin": [1, 0, 0, 0]}}], "equalities": {"A": [[0, 7, 11, 13]], "b": [30]}"#,
        "infeasible",
        None,
    ),
];

#[test]
#[ignore = "needs the peers"]
fn peers_honour_integers_sums_and_the_domain_and_tell_infeasible_from_unbounded() {
    let scratch =
        Scratch::new("format = 1\ntime_limit = 600\n[[grid]]\nfiles = ['set/*.json']\nmethods = ['gurobi', 'scip']");
    for (k, (keys, ..)) in WITH_FEATURES.iter().enumerate() {
        scratch.write(&format!("set/{k}.json"), &format!(r#"{{"format": 2, {keys}}}"#));
    }
    scratch.expect(0, "run grid.toml");
    let rows = scratch.rows("results");
    assert_eq!(rows.len(), 2 * WITH_FEATURES.len());
    for row in rows {
        let (_, status, optimum) =
            WITH_FEATURES[row.job.instance.file.as_ref().unwrap().name.parse::<usize>().unwrap()];
        assert_eq!(row.outcome.status.to_string(), status, "{}: {:?}", row.job, row.outcome);
        assert!(optimum.is_none_or(|value| (row.outcome.objective.unwrap() - value).abs() < 5e-4), "{}", row.job);
    }
}
