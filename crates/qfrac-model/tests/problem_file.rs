//! The problem file: what it means, and what is said about a wrong one.

use ndarray::array;
use qfrac_model::{Problem, Quadratic, Sense};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const SAMPLE: &str = include_str!("sample-format-1.json");
const SAMPLE_2: &str = include_str!("sample-format-2.json");

#[test]
fn the_sample_of_format_1_keeps_its_meaning() {
    let problem = Problem::from_json(SAMPLE).unwrap();
    let x = array![1.0, 2.0];
    assert_eq!(problem.sense(), Sense::Max);
    assert_eq!(problem.objective(x.view()), (1.0 + 6.0 - 8.0 - 1.0 + 4.0) / 6.0);
    assert_eq!(problem.ratios()[1].denominator, Quadratic::constant(2, 1.0));
    assert!(problem.ratios()[0].denominator.quad.as_dense().is_none());
    assert_eq!((problem.lower().to_vec(), problem.upper().to_vec()), (vec![-1.0; 2], vec![3.0, f64::INFINITY]));
    assert_eq!((problem.cones()[0].b[0], problem.cones()[0].d), (0.5, 1.0));
    assert!(problem.is_feasible(x.view()));
    for (x, kind) in [([1.0, 1.5], "equalities"), ([2.0, 1.0], "inequalities"), ([-0.5, 3.5], "quadratic_constraints")]
    {
        assert_eq!(problem.violation(x[..].into()).kind, kind);
    }
    assert_eq!(Problem::from_json(problem.to_json()).unwrap(), problem);
}

#[test]
fn the_sample_of_format_2_keeps_its_meaning() {
    let problem = Problem::from_json(SAMPLE_2).unwrap();
    assert_eq!((problem.quadratic_constraints().len(), problem.quadratic_equalities().len()), (1, 2));
    assert!(problem.is_feasible(array![3.0, 4.0].view()));
    // Inside the circle, outside it, and on it but off the hyperbola.
    for (x, index) in [([2.9, 3.0], 0), ([2.0, 8.0], 0), ([0.0, 5.0], 1)] {
        let violation = problem.violation(x[..].into());
        assert_eq!((violation.kind, violation.index), ("quadratic_equalities", index));
    }
    assert_eq!(Problem::from_json(problem.to_json()).unwrap(), problem);
    assert_eq!(problem.to_builder().build().unwrap(), problem);
}

#[test]
fn a_problem_is_written_in_the_oldest_format_that_holds_it() {
    let written = |text: &str| Problem::from_json(text).unwrap().to_json();
    assert!(written(SAMPLE_2).contains("\"format\": 2"));
    assert!(written(&SAMPLE_2.replace("\"format\": 2", "\"format\": 1")).contains("\"format\": 2"));
    let unused = SAMPLE.replace("\"format\": 1", "\"format\": 2, \"quadratic_equalities\": []");
    assert_eq!(written(&unused), written(SAMPLE));
    assert!(written(SAMPLE).contains("\"format\": 1"));
}

#[test]
fn errors_in_quadratic_equalities_name_the_place_and_the_cause() {
    for (old, new, place, cause) in [
        ("_equalities", "_equalites", "quadratic_equalites", "did you mean \"quadratic_equalities\""),
        ("[0, -1]", "[0]", "quadratic_equalities[1].lin", "has length 1, but needs 2"),
        ("[[1, 0], [0, 1]]", "[[1, 0]]", "quadratic_equalities[0].quad", "is 1 by 2"),
        ("\"cols\": [1]", "\"cols\": [2]", "quadratic_equalities[1].quad.cols[0]", "count from 0"),
        ("-25", "NaN", "quadratic_equalities[0].const", "NaN"),
        ("-25", "1e200", "quadratic_equalities[0].const", "at most 1e100"),
        ("\"const\": -8", "\"rhs\": 8", "quadratic_equalities[1]", "unknown"),
        ("{\"quad\": [[1, 0], [0, 1]], \"const\": -25}", "0", "quadratic_equalities[0]", "an object"),
    ] {
        assert!(SAMPLE_2.contains(old), "{old}");
        let error = Problem::from_json(SAMPLE_2.replacen(old, new, 1)).unwrap_err();
        assert!(error.place.starts_with(place) && error.cause.contains(cause), "{new}: {error}");
    }
}

#[test]
fn other_encodings_and_spellings_are_read() {
    let marked = format!("\u{feff}{}", SAMPLE.replace('\n', "\r\n"));
    let wide: Vec<_> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let pointed = SAMPLE.replace("\"n\": 2", "\"n\": 2.0").replace("[0, 1, 1]", "[0.0, 1.0, 1.0]");
    for bytes in [marked.as_bytes(), &wide, pointed.as_bytes()] {
        assert_eq!(Problem::from_json(bytes), Problem::from_json(SAMPLE));
    }
}

#[test]
fn errors_name_the_place_and_the_cause() {
    for (old, new, place, cause) in [
        ("\"inequalities\"", "\"inequalites\"", "inequalites", "did you mean \"inequalities\""),
        ("\"const\": 4", "\"constant\": 4", "ratios[0].numerator", "did you mean \"const\""),
        ("\"lin\": [1, -1]", "\"lin\": [1]", "ratios[0].numerator.lin", "has length 1, but needs 2"),
        ("\"lin\": [1, -1]", "\"lin\": [1, NaN]", "ratios[0].numerator.lin[1]", "NaN"),
        ("\"lower\": -1", "\"lower\": -Infinity", "lower", "null"),
        ("\"const\": 4", "\"const\": null", "ratios[0].numerator.const", "null"),
        ("\"const\": 4", "\"const\": 1e200", "ratios[0].numerator.const", "at most 1e100"),
        ("[0, -2]]", "[0]]", "ratios[0].numerator.quad[1]", "has length 1"),
        ("[[1, 3], [0, -2]]", "[[1, 3]]", "ratios[0].numerator.quad", "is 1 by 2"),
        ("\"cols\": [0, 1, 1]", "\"cols\": [0, 1, 2]", "ratios[0].denominator.quad.cols[2]", "count from 0"),
        ("\"cols\": [0, 1, 1]", "\"cols\": [0]", "ratios[0].denominator.quad", "equally long"),
        ("\"shape\": [2, 2]", "\"shape\": [9999999999, 2]", "ratios[0].denominator.quad.shape", "limit"),
        ("\"n\": 2", "\"n\": 99999999999", "n", "limit of 2000000"),
        ("\"n\": 2", "\"n\": 2, \"n\": 3", "line 4", "duplicate"),
        ("\"n\": 2", "\"n\": 2.5", "n", "whole number"),
        ("\"max\"", "null", "sense", "expected"),
        ("\"b\": [3]", "\"b\": [3, 4]", "equalities.b", "row of A"),
        ("[3, null]", "[3]", "upper", "has length 1"),
        ("{\"lin\": [0, 7]}", "[null, [0, 7], 0]", "ratios[1].numerator", "an object"),
        ("\"max\"", "\"maximise\"", "sense", "min"),
        ("\"format\": 1", "\"format\": 3, \"integers\": []", "format", "format 1 to 2"),
        ("\"d\": 1}]\n}", "\"d\": 1", "cones[0]", "truncated"),
    ] {
        assert!(SAMPLE.contains(old), "{old}");
        let error = Problem::from_json(SAMPLE.replacen(old, new, 1)).unwrap_err();
        assert!(error.place.starts_with(place) && error.cause.contains(cause), "{new}: {error}");
    }
}

#[test]
fn the_builder_checks_numbers_and_stacks_rows() {
    let builder = Problem::builder(2).ratio(Quadratic::affine(vec![1.0, 0.0], 0.0), Quadratic::constant(2, 1.0));
    assert_eq!(builder.clone().lower(vec![0.0, f64::NAN]).build().unwrap_err().place, "lower[1]");
    let stacked = builder.equalities(array![[1.0, 2.0]], vec![3.0]).equalities(array![[4.0, 5.0]], vec![6.0]);
    assert_eq!(stacked.build().unwrap().equalities().a.to_dense(), array![[1.0, 2.0], [4.0, 5.0]]);
    assert_eq!(Problem::builder(usize::MAX).build().unwrap_err().place, "n");
}

#[test]
fn damaged_files_are_refused_or_survive_a_round_trip() {
    let pieces = ["null", "-", "[", "]", "{", "}", ",", "\"", "9999999999", "1e999", "0", "é", ""];
    let random = &mut ChaCha8Rng::seed_from_u64(0);
    for sample in [SAMPLE, SAMPLE_2].repeat(20_000) {
        let mut bytes = sample.as_bytes().to_vec();
        for _ in 0..random.random_range(1..4) {
            let start = random.random_range(0..bytes.len());
            let end = bytes.len().min(start + random.random_range(0..4));
            bytes.splice(start..end, pieces[random.random_range(0..pieces.len())].bytes());
        }
        match Problem::from_json(&bytes) {
            Ok(problem) => assert_eq!(Problem::from_json(problem.to_json()).unwrap().to_json(), problem.to_json()),
            Err(error) => assert!(!error.place.is_empty() && !error.cause.is_empty()),
        }
    }
    assert!((0..SAMPLE.trim_end().len()).all(|length| Problem::from_json(&SAMPLE[..length]).is_err()));
}

const KEYS: &str = include_str!("sample-format-2-keys.json");

#[test]
fn integers_sums_domains_names_and_starts_keep_their_meaning_through_a_file() {
    let problem = Problem::from_json(KEYS).unwrap();
    assert_eq!((problem.integer(), problem.name(1), problem.start().unwrap()[0]), (&[0, 1][..], "shifts".into(), 1.5));
    assert_eq!(problem.objective(array![2.0, 4.0].view()), 7.0);
    let kinds = [[2.0, 4.0], [2.0, 4.0 + 1e-12], [0.0, 4.0]].map(|x| problem.violation((&x).into()).kind);
    assert_eq!(kinds, ["x", "integer", "ratios"]);
    assert!(problem.to_json().contains(r#""format": 2"#));
    assert_eq!(Problem::from_json(problem.to_json()).unwrap(), problem);
}

#[test]
fn their_errors_name_the_place_and_the_cause() {
    for (old, new, words) in [
        ("[1, 0],", "[1, 2],", "integer[1]: is 2, but the variables are numbered from 0 to 1"),
        ("[1, 0],", "[1, 1],", "integer[1]: is 1, which repeats integer[0]"),
        ("[1, 0],", "[-1],", "must be a whole number"),
        ("shifts", "crews", r#"names[1]: is "crews", which repeats names[0]"#),
        ("shifts", "", "names[1]: is empty"),
        (r#", "shifts""#, "", "names: has length 1, but needs 2"),
        ("1.5, ", "", "start: has length 1, but needs 2"),
        ("sum", "mean", r#"combine: "mean" is not one of worst, sum"#),
        ("positive", "open", r#"domain: "open" is not one of all, positive"#),
    ] {
        let error = Problem::from_json(KEYS.replace(old, new)).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}
