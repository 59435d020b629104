//! Damaged files give a problem or an error, and never a panic.

use crate::exactness::expression;
use crate::writer::{binary, file, sample, translate};
use qfrac_model::{Problem, Solution, Status};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const WORDS: &str =
    "0 1 2 3 4 5 -1 2147483647 1e99 -1e99 1e308 1e-320 inf nan o54\n0 o64\n2 o12\n1 f0\t1 h3:a\nb V4 L0 F0 \n";

fn mutate(random: &mut ChaCha8Rng, bytes: &mut Vec<u8>) {
    let at = random.random_range(0..bytes.len());
    let span = at..(at + random.random_range(1..30)).min(bytes.len());
    let digit = (at..bytes.len()).find(|&k| bytes[k].is_ascii_digit()).unwrap_or(at);
    let words: Vec<_> = WORDS.split(' ').collect();
    match random.random_range(0..8) {
        0 => bytes[at] = random.random(),
        1 => drop(bytes.drain(span)),
        2 => drop(bytes.splice(at..at, bytes[span].to_vec())),
        3 => drop(bytes.splice(at..at, i32::MAX.to_le_bytes())),
        _ => drop(bytes.splice(digit..=digit, words[random.random_range(0..words.len())].bytes())),
    }
}

#[test]
fn no_mutation_causes_a_panic() {
    let (cases, mut accepted) = (crate::cases(20_000), 0);
    for seed in 0..cases {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut bytes = match seed % 4 {
            0 => sample().into_bytes(),
            1 => binary(random.random()),
            _ => {
                let [objective, first, second] = [(); 3].map(|()| expression(random, &[1.0; 4], 3).0);
                let constraints = [(first.as_str(), "4 1"), (second.as_str(), "1 2")];
                file(&["0 0 3", "2 1", "3", "0 -2 2"], &objective, &constraints).into_bytes()
            }
        };
        (0..random.random_range(1..4)).for_each(|_| mutate(random, &mut bytes));
        match std::panic::catch_unwind(|| translate(&bytes)).unwrap_or_else(|_| panic!("seed {seed}")) {
            Ok(translation) => {
                let problem = translation.problem();
                assert_eq!(Problem::from_json(problem.to_json()).unwrap().n(), problem.n(), "seed {seed}");
                let mut solution = Solution::new(Status::Optimal, "");
                (solution.x, solution.objective) = (Some(vec![0.0; problem.n()].into()), Some(0.0));
                let solution = translation.recover(solution, 1e-4, 1e-7);
                assert!(translation.model().sol_file("", &solution).contains("objno"));
                accepted += 1;
            }
            Err(error) => assert!(!error.place.is_empty() && !error.cause.is_empty(), "seed {seed}"),
        }
    }
    assert!(accepted > cases / 50, "{accepted}");
}
