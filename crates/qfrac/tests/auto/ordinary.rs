//! Problems of a few variables whose flat directions, large numbers or big-Ms invite a false claim.

use qfrac::{Problem, Settings};
use serde_json::Value;

#[test]
fn each_gets_its_answer_and_a_certificate() {
    check(include_str!("ordinary.jsonl"));
}

#[test]
fn so_do_integers_sums_and_positive_domains() {
    check(include_str!("features.jsonl"));
}

fn check(cases: &str) {
    for line in cases.lines() {
        let case: Value = serde_json::from_str(line).unwrap();
        let (name, problem) = (&case["name"], Problem::from_json(case["problem"].to_string()).unwrap());
        let solution = qfrac::solve(&problem, &Settings::default().certificate(true).node_limit(1000)).unwrap();
        assert_eq!(solution.status.name(), case["status"], "{name}");
        let (low, high) = qfrac::verify(&problem, &solution.certificate.unwrap()).unwrap().interval();
        if let Some(optimum) = case["optimum"].as_f64() {
            let rounding = 1e-12 * optimum.abs();
            assert!(low <= optimum + rounding && optimum <= high + rounding, "{name}: [{low}, {high}]");
            assert!(high - low <= (1e-4 * optimum.abs()).max(1e-7), "{name}: [{low}, {high}]");
        }
    }
}
