//! The two encodings, and files that are damaged.

use crate::writer::{binary, file, sample, translate};
use ndarray::array;
use qfrac_model::{Sense, Solution, Status};
use qfrac_nl::{Model, solve_result_num};

#[test]
fn every_segment_is_read() {
    let translation = translate(sample()).unwrap();
    let problem = translation.problem();
    assert_eq!((problem.sense(), problem.integer()), (Sense::Max, &[1, 3][..]));
    assert_eq!(problem.lower(), array![f64::NEG_INFINITY, -2.0, 0.0, f64::NEG_INFINITY]);
    assert_eq!(problem.upper(), array![f64::INFINITY, 2.0, f64::INFINITY, 7.0]);
    assert_eq!(problem.start().unwrap(), array![0.25, 0.0, 1.0, 0.0]);
    assert_eq!(problem.objective(array![1.0, 2.0, 1.0, 1.0].view()), 2.5);
    for (x, is_feasible) in [([1.0, 2.0, 1.0, 1.0], true), ([1.0, 2.0, 2.0, 1.0], false), ([1.0, 0.0, 0.0, 1.0], false)]
    {
        assert_eq!(problem.is_feasible(ndarray::aview1(&x)), is_feasible, "{x:?}");
    }
}

#[test]
fn encodings_and_line_ends_agree() {
    let text = sample();
    let utf16 = [0xFF, 0xFE].into_iter().chain(text.encode_utf16().flat_map(u16::to_le_bytes)).collect();
    let texts = [text.replace('\n', "\r\n"), text.replace('\n', " \t# a comment\n"), text.trim_end().into()];
    for bytes in texts.map(String::into_bytes).into_iter().chain([binary(false), binary(true), utf16]) {
        assert_eq!(translate(bytes).unwrap().problem(), translate(&text).unwrap().problem());
    }
}

#[test]
fn a_file_that_is_cut_short_is_refused() {
    for whole in [sample().trim_end().as_bytes(), &binary(false)] {
        (0..whole.len()).for_each(|length| assert!(Model::from_bytes(&whole[..length]).is_err(), "{length}"));
    }
}

#[test]
fn a_whole_file_may_have_fewer_linear_entries_than_its_header_counts() {
    assert!(translate(sample().replace("\n 5 1\n", "\n 8 1\n")).is_ok());
    assert!(translate(sample().replace("\n 5 1\n", "\n 5 2\n")).is_err());
}

#[test]
fn errors_name_the_line_and_the_cause() {
    for (from, to, message) in [
        ("g3", "x3", "line 1: this is not an .nl file"),
        (" 4 2 1", " 4 2000000000 1", "header: its counts are more than the file can hold"),
        (" 4 2 1", " 99999999999 2 1", "line 2: expected a whole number"),
        (" 0 1 1 0 0", " 0 2 1 0 0", "line 7: the counts of variables of each kind do not add up"),
        ("o3\n", "o99\n", "line 27: o99 is not a known operator"),
        ("o54\n2", "o54\n2000000000", "line 33: expected an expression, but found 'd'"),
        ("v2\n", "v5\n", "line 31: there is no variable 5"),
        ("o5\nv1", "o5\nv4", "line 18: v4 is used before it is defined"),
        ("n0\n", "nNaN\n", "line 25: a number is NaN"),
        ("n0\n", "n0,5\n", "line 25: expected a number, but found \"0,5\""),
        ("C1\n", "C0\n", "line 24: this C segment repeats an earlier one"),
        ("priority", "sosno", "variable v1: is in a special ordered set"),
        ("r\n0 1 9", "r\n5 1 2", "constraint c0: is a complementarity condition"),
    ] {
        let error = translate(sample().replacen(from, to, 1)).unwrap_err().to_string();
        assert!(error.starts_with(message), "{error}");
    }
}

#[test]
fn integers_end_each_group_of_variables() {
    let text = file(&["0 -5 5"; 9], "v0", &[]).replace("9 9 9\n0 0 0 1\n0 0 0 0 0", "4 6 2\n0 0 0 1\n1 1 1 1 1");
    let translation = translate(text).unwrap();
    assert_eq!(translation.problem().integer(), [1, 3, 5, 7, 8]);
    assert_eq!(translation.problem().upper().to_vec()[6..], [5.0, 1.0, 5.0]);
}

#[test]
fn the_special_operators_for_powers_are_read() {
    let translation = translate(file(&["2 1"], "o54 3 o77 v0 o76 v0 n-1 o78 n2 n3", &[])).unwrap();
    assert_eq!(translation.problem().objective(array![4.0].view()), 16.0 + 0.25 + 8.0);
}

#[test]
fn depth_needs_no_stack() {
    let depth = 100_000;
    let negations = translate(file(&["3"], &("o16 ".repeat(depth) + "v0"), &[])).unwrap();
    assert_eq!(negations.problem().objective(array![3.0].view()), 3.0);
    let sum = translate(file(&["3"], &("o0 v0 ".repeat(depth) + "n1"), &[])).unwrap();
    assert_eq!(sum.problem().objective(array![1.0].view()), depth as f64 + 1.0);
    let kinks = translate(file(&["3"], &("o15 o0 n-1 ".repeat(depth / 100) + "v0"), &[])).unwrap();
    assert!(kinks.problem().n() > depth / 100);
}

#[test]
fn the_sol_file_has_the_point_and_the_code() {
    let mut solution = Solution::new(Status::TimeLimit, "");
    let model = Model::from_bytes(sample().as_bytes()).unwrap();
    assert_eq!(model.sol_file("a\n\nb", &solution), "a\nb\n\nOptions\n3\n1\n1\n0\n2\n0\n4\n0\nobjno 0 472\n");
    solution.x = Some(array![0.1, 2.0, 1e-30, -1.0]);
    assert!(model.sol_file("a", &solution).ends_with("\n4\n4\n0.1\n2.0\n1e-30\n-1.0\nobjno 0 402\n"));

    use Status::*;
    let limits = [TimeLimit, NodeLimit, MemoryLimit, Interrupted, NumericalLimit, Feasible, NotAttained];
    let others = [(Optimal, 0), (Infeasible, 2), (Unbounded, 3), (IllPosed, 5)];
    for (status, hundreds) in limits.map(|status| (status, 4)).into_iter().chain(others) {
        assert_eq!(solve_result_num(&Solution::new(status, "")) / 100, hundreds, "{status}");
    }
}
