//! Random expressions, evaluated here and by the problem that they become.

use crate::writer::{file, translate};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// An expression in prefix order and its value at `x`, which is NaN where it is undefined or nearly so.
pub fn expression(random: &mut ChaCha8Rng, x: &[f64], depth: usize) -> (String, f64) {
    if depth == 0 || random.random_bool(0.15) {
        let (j, number) = (random.random_range(0..=x.len()), f64::from(random.random_range(-6..=6)) / 2.0);
        return x.get(j).map_or((format!("n{number}"), number), |&value| (format!("v{j}"), value));
    }
    let ((first, a), (second, b)) = (expression(random, x, depth - 1), expression(random, x, depth - 1));
    let clear_of_zero = |value: f64| if value.abs() > 0.01 { value } else { f64::NAN };
    let both = |code, value: f64| (format!("{code} {first} {second}"), value + 0.0 * (a + b));
    match random.random_range(0..12) {
        0 | 1 => both("o0", a + b),
        2 => both("o1", a - b),
        3 => both("o2", a * b),
        4..=6 => both("o3", a / clear_of_zero(b)),
        7 => both("o11 2", a.min(b)),
        8 => both("o12 3 n0.5", a.max(b).max(0.5)),
        9 => (format!("o15 {first}"), a.abs()),
        10 => (format!("o39 {first}"), clear_of_zero(a).sqrt()),
        _ => {
            let exponent = [-2.0, -1.0, -0.5, 1.5, 2.0][random.random_range(0..5)];
            (format!("o5 {first} n{exponent}"), clear_of_zero(a).powf(exponent))
        }
    }
}

/// The problem's start is the model's with every new variable at its value, so the two can be compared there.
#[test]
fn the_problem_has_the_models_points_and_values() {
    let (cases, mut compared) = (crate::cases(3000), 0);
    for seed in 0..cases {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let x = [random.random_range(0.0..3.0), random.random_range(-3.0..-1.0), random.random_range(-2.0..2.0)];
        let (objective, value) = expression(random, &x, 3);
        let level_nearby = expression(&mut random.clone(), &[x[0] + 1e-3, x[1] + 2e-3, x[2] + 5e-3], 3).1;
        let (body, level) = expression(random, &x, 3);
        let (range, holds) = match random.random_range(0..5) {
            0 => (format!("1 {}", level + 0.1), true),
            1 => (format!("0 {} {}", level - 0.1, level + 0.1), true),
            // An equality on what is constant would hold only if both sides rounded alike.
            2 if (level - level_nearby).abs() > 1e-9 => (format!("4 {level}"), true),
            3 => (format!("1 {}", level - 0.1), false),
            _ => (format!("2 {}", level + 0.1), false),
        };
        let start = format!("x3\n0 {}\n1 {}\n2 {}\n", x[0], x[1], x[2]);
        // A free row with products keeps every variable from being eliminated.
        let constraints = [(body.as_str(), range.as_str()), ("o2 v0 o0 v1 v2", "3")];
        let text = file(&["0 0 3", "0 -3 -1", "0 -2 2"], &objective, &constraints) + &start;
        let Some(translation) = translate(&text).ok().filter(|_| (value + level).abs() < 1e3) else { continue };
        let (problem, start) = (translation.problem(), translation.problem().start().unwrap());
        assert_eq!(problem.is_feasible(start), holds, "seed {seed}: {body} in {range}");
        let difference = (problem.objective(start) - value).abs();
        assert!(!holds || difference < 1e-7 * (1.0 + value.abs()), "seed {seed}: {objective} is off by {difference}");
        compared += 1;
    }
    assert!(compared > cases / 4, "{compared}");
}
