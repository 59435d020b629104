//! Each peer's formulation must find the value that qfrac proves. `just test-peers` installs them and runs this.

use crate::{Scratch, in_crate};

const GRIDS: &str = "format = 1\ntime_limit = 600\nabs_gap = 1e-4\nrel_gap = 0
[[grid]]\nfamily = 'xu-zhou'\nn = [8]\nseeds = 3
methods = ['auto', 'scip-epigraph', 'scip-dinkelbach', 'gurobi-epigraph', 'gurobi-dinkelbach', 'scs', 'dnn-cvxopt']
[[grid]]\nfamily = 'amaral-bomze'\nn = [4]\nm = [3]\nseeds = 2
methods = ['auto', 'scip-run1', 'scip-run2', 'scip-dinkelbach', 'gurobi-epigraph', 'gurobi-dinkelbach']
[[grid]]\nfamily = 'sparse-linear'\nn = [40]\nseeds = 2\nmethods = ['auto', 'clarabel-convex']
[[grid]]\nfamily = 'factor-sharpe'\nn = [40]\nseeds = 2\nmethods = ['auto', 'clarabel-convex']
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
