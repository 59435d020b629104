use crate::{assert_not_proven, leaves, problem, with_bound};
use qfrac::certificate::{Factor, Leaf, Node};
use qfrac::instances::{Example, Family, Spec, generate};
use qfrac::{Certificate, Problem, Settings, Status, verify};
use rand::seq::{IndexedMutRandom, IndexedRandom, IteratorRandom};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

fn certify(problem: &Problem, settings: Settings) -> Certificate {
    let certificate = qfrac::solve(problem, &settings.certificate(true)).unwrap().certificate.unwrap();
    Certificate::from_json(certificate.to_json()).unwrap()
}

/// Every family and every example of the papers.
fn small_problems() -> Vec<Problem> {
    let generated = Family::EVERY.iter().flat_map(|&family| (0..2).map(move |seed| Spec::new(family, 6, seed)));
    generated.map(|spec| generate(&spec).unwrap()).chain(Example::ALL.iter().map(|example| example.problem())).collect()
}

#[test]
fn every_status_is_proven() {
    let with = |rest: &str| problem(&format!(r#"{{"n": 2, "ratios": [{{"numerator": {{"lin": [-1, 0]}} {rest}}}"#));
    for (status, rest) in [
        (Status::Optimal, r#"}], "upper": 1"#),
        (Status::Unbounded, r#"}], "lower": 0"#),
        (Status::Infeasible, r#"}], "lower": 0, "equalities": {"A": [[1, 2]], "b": [-1]}"#),
        (Status::Infeasible, r#"}], "equalities": {"A": [[1, 2], [2, 4]], "b": [1, 1]}"#),
        (Status::Infeasible, r#"}], "quadratic_constraints": [{"quad": [[1, 0], [0, 1]], "const": 1}]"#),
        (Status::IllPosed, r#", "denominator": {"lin": [1, 1], "const": -1}}], "lower": 0, "upper": 1"#),
        (Status::NotAttained, r#", "denominator": {"lin": [1, 1], "const": 1}}], "lower": 0"#),
    ] {
        let problem = with(rest);
        let report = verify(&problem, &certify(&problem, Settings::default()));
        assert_eq!(report.map(|report| report.status), Ok(status), "{rest}");
    }
    let tree = generate(&Spec::new(Family::AmaralBomze, 12, 0)).unwrap();
    let cut_short = certify(&tree, Settings::default().rel_gap(1e-7).node_limit(2));
    assert_eq!(verify(&tree, &cut_short).unwrap().bound, Some(cut_short.bound.unwrap()));
}

#[test]
fn large_certificates_are_proven_at_a_small_gap() {
    for (family, n) in [(Family::Banded, 30_000), (Family::SalahiZare1, 200), (Family::IndefiniteDenominator, 200)] {
        let problem = generate(&Spec::new(family, n, 0)).unwrap();
        let certificate = certify(&problem, Settings::default().rel_gap(1e-8).abs_gap(0.0));
        let (low, high) = verify(&problem, &certificate).unwrap().interval();
        assert!(high - low <= 1e-8 * high.abs(), "{family}");
        assert_not_proven(&problem, &with_bound(&problem, &certificate, high), "positive definite");
    }
}

fn mutate_leaf(leaf: &mut Leaf, random: &mut ChaCha8Rng) {
    let factor = match random.random_range(0..4) {
        0 => 0.0,
        1 => 10.0_f64.powi(random.random_range(-30..30)),
        2 => -1.0,
        _ => random.random_range(0.9..1.1),
    };
    match random.random_range(0..6) {
        0 => leaf.singular = true,
        1 => leaf.weights.iter_mut().for_each(|weight| *weight *= factor),
        2 => leaf.lemmas = vec![factor],
        3 => leaf.products.push((Factor::row(random.random_range(0..9)), Factor::new(vec![(0, factor)], Vec::new()))),
        _ => {
            let rows = leaf.products.iter_mut().flat_map(|pair| pair.1.rows.iter_mut().map(|row| &mut row.1));
            let numbers = leaf.weights.iter_mut().chain(&mut leaf.quadratics).chain(&mut leaf.cones).chain(rows);
            numbers.choose(random).into_iter().for_each(|number| *number *= factor);
        }
    }
}

fn mutate(certificate: &mut Certificate, random: &mut ChaCha8Rng) {
    let Certificate { signs, lemmas, tree, .. } = certificate;
    let tree = match lemmas.choose_mut(random).filter(|_| random.random_bool(0.3)) {
        Some(lemma) => {
            *lemma.diagonal.choose_mut(random).unwrap() += random.random_range(-1.0..1.0);
            &mut lemma.tree
        }
        None => tree,
    };
    let [a, b] = [(); 2].map(|()| random.random_range(0..tree.len()));
    match (random.random_range(0..12), &mut tree[a]) {
        (0, _) => signs.iter_mut().for_each(|sign| *sign = -*sign),
        (1, _) => tree.swap(a, b),
        (2, _) => *tree = vec![tree[b].clone()],
        (_, Node::Split(normal)) => normal[0] += random.random_range(-1.0..1.0),
        _ => leaves(tree).choose(random).into_iter().for_each(|leaf| mutate_leaf(leaf, random)),
    }
}

#[test]
fn no_mutation_proves_a_false_claim() {
    let (mut random, mut harmless) = (ChaCha8Rng::seed_from_u64(1), 0);
    for problem in small_problems() {
        let certificate = certify(&problem, Settings::default());
        let report = verify(&problem, &certificate).unwrap();
        if certificate.tree.is_empty() {
            continue;
        }
        // The value at a feasible point refutes any bound beyond it, whatever the solver's proof says.
        let value = report.value.unwrap();
        let beyond = value + problem.sense().sign() * 1e-6 * (1.0 + value.abs());
        for _ in 0..300 {
            let mut mutant = certificate.clone();
            (0..random.random_range(1..4)).for_each(|_| mutate(&mut mutant, &mut random));
            harmless += usize::from(verify(&problem, &mutant).is_ok());
            assert!(verify(&problem, &with_bound(&problem, &mutant, beyond)).is_err(), "{}", mutant.to_json());
            mutant.status = Status::Infeasible;
            leaves(&mut mutant.tree).for_each(|leaf| leaf.weights.clear());
            assert!(verify(&problem, &mutant).is_err(), "{}", mutant.to_json());
        }
    }
    assert!(harmless > 100, "the mutants must reach the matrix test");
}

/// Every number in a file, at any depth.
fn numbers<'a>(value: &'a mut Value, found: &mut Vec<&'a mut Value>) {
    match value {
        Value::Array(list) => list.iter_mut().for_each(|entry| numbers(entry, found)),
        Value::Object(map) => map.values_mut().for_each(|entry| numbers(entry, found)),
        Value::Number(_) => found.push(value),
        _ => {}
    }
}

/// A feasible point refutes a bound beyond its value. So the proof for a problem must fail, whatever is changed in
/// it, for the same problem with a better objective.
#[test]
fn no_mutation_of_a_proof_over_boxes_proves_a_false_claim() {
    let (mut random, mut harmless) = (ChaCha8Rng::seed_from_u64(2), 0);
    for problem in small_problems() {
        let mut certificate = certify(&problem, Settings::default());
        let (Some(x), false) = (certificate.x.take(), certificate.boxes.is_empty()) else { continue };
        (certificate.status, certificate.objective) = (Status::NodeLimit, None);
        let mut file: Value = serde_json::from_str(&problem.to_json()).unwrap();
        for (i, ratio) in problem.ratios().iter().enumerate() {
            let gain = 1e-3 * (1.0 + certificate.bound.unwrap().abs()) * ratio.denominator.value((&x).into());
            file["ratios"][i]["numerator"]["const"] = (ratio.numerator.constant - problem.sense().sign() * gain).into();
        }
        let (better, proof) =
            (Problem::from_json(file.to_string()).unwrap(), serde_json::to_value(&certificate).unwrap());
        for _ in 0..40 {
            let (mut mutant, mut places) = (proof.clone(), Vec::new());
            mutant
                .as_object_mut()
                .unwrap()
                .iter_mut()
                .filter(|(key, _)| *key != "bound")
                .for_each(|(_, value)| numbers(value, &mut places));
            let place = places.choose_mut(&mut random).unwrap();
            **place = match place.as_u64() {
                Some(index) => (index ^ 1).into(),
                None => {
                    (place.as_f64().unwrap() * [0.0, -1.0, 1.0 + 1e-9, 1.1, 1e30].choose(&mut random).unwrap()).into()
                }
            };
            let Ok(mutant) = Certificate::from_json(mutant.to_string()) else { continue };
            harmless += usize::from(verify(&problem, &mutant).is_ok());
            assert!(verify(&better, &mutant).is_err(), "{}", mutant.to_json());
        }
    }
    assert!(harmless > 20, "the mutants must reach the leaves");
}
