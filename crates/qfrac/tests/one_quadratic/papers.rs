use crate::closed_forms::{ball, constrained, hard_case};
use crate::{METHODS, assert_optimum, tight};
use ndarray::{Array1, array};
use qfrac::instances::{Family, Spec, generate};
use qfrac::papers::salahi_zare::SdoBackend;
use qfrac::papers::{salahi_fallahi, salahi_zare};
use qfrac::{Method, Problem, Quadratic, Relaxation, Settings, Solution, Status};
use std::time::Duration;

const FAMILIES: [Family; 5] =
    [Family::SalahiZare1, Family::SalahiZare2, Family::RegularizedTls, Family::IndefiniteDenominator, Family::Banded];

fn on_clarabel(problem: &Problem, method: Method) -> Solution {
    let settings = Settings::default().method(method).rel_gap(1e-5);
    let solve = if method == Method::Sdo { salahi_fallahi::with_backend } else { salahi_zare::with_backend };
    solve(problem, &settings, SdoBackend::Clarabel).unwrap()
}

#[test]
fn the_back_ends_agree() {
    for (family, seed) in FAMILIES.into_iter().flat_map(|family| (0..3).map(move |seed| (family, seed))) {
        let problem = generate(&Spec::new(family, 8, seed)).unwrap();
        let optimum = qfrac::solve(&problem, &tight(Method::Sdo)).unwrap().objective.unwrap();
        for method in &METHODS[1..] {
            assert_optimum(&problem, &on_clarabel(&problem, *method), optimum, 1e-3);
        }
    }
}

#[test]
fn an_interior_point_solution_of_high_rank_is_decomposed() {
    for multiplicity in 1..=4 {
        let (problem, optimum) = hard_case(7, multiplicity);
        for method in [Method::Sdo, Method::Newton] {
            assert_optimum(&problem, &on_clarabel(&problem, method), optimum, 1e-6);
        }
    }
}

#[test]
fn the_methods_agree_on_dense_and_singular_instances() {
    for family in [Family::SalahiZare1, Family::SalahiZare2, Family::IndefiniteDenominator] {
        for density in [1.0, 0.1, 0.01, 0.001] {
            let problem = generate(&Spec::new(family, 80, 1).density(density)).unwrap();
            let solutions = METHODS.map(|method| qfrac::solve(&problem, &tight(method)).unwrap());
            let optimum = solutions[1].objective.unwrap();
            solutions.iter().for_each(|solution| assert_optimum(&problem, solution, optimum, 2e-7));
            let [_, _, newton, bisection] = solutions;
            assert!(newton.nodes < bisection.nodes && bisection.trace.len() as u64 == bisection.nodes);
            let relaxed = qfrac::bound(&problem, Relaxation::Sdo, &Settings::default()).unwrap();
            assert_eq!(relaxed.status, Status::Optimal);
            assert!((0.0..1e-8).contains(&((optimum - relaxed.bound.unwrap()) / optimum.abs())));
        }
    }
}

#[test]
fn a_local_subsolver_claims_no_bound() {
    let problem = constrained(Quadratic::affine(array![1.0], 0.0), Quadratic::affine(array![1.0], 3.0), ball(1, 1.0));
    for method in [Method::Bisection, Method::Newton] {
        let run = |answer: fn(&Array1<f64>) -> Option<Array1<f64>>| {
            salahi_zare::with_subsolver(&problem, &tight(method), |sub| answer(&sub.objective.lin)).unwrap()
        };
        let solved = run(|lin| Some(-lin.signum()));
        assert_eq!((solved.status, solved.objective, solved.bound), (Status::Feasible, Some(-0.5), None));
        assert_eq!(run(|_| None).status, Status::NumericalLimit);
        assert_eq!(run(|_| Some(array![-2.0])).status, Status::NumericalLimit);
    }
}

#[test]
fn limits_hold() {
    let problem = generate(&Spec::new(Family::SalahiZare1, 30, 0)).unwrap();
    for method in METHODS {
        let status = |settings: Settings| qfrac::solve(&problem, &settings).unwrap().status;
        assert_eq!(status(tight(method).time_limit(Duration::ZERO)), Status::TimeLimit);
        assert_eq!(status(tight(method).memory_limit(1000)), Status::MemoryLimit);
    }
    let cut_short = qfrac::solve(&problem, &tight(Method::Bisection).node_limit(3)).unwrap();
    assert_eq!((cut_short.status, cut_short.nodes), (Status::NodeLimit, 3));
}

#[test]
fn a_banded_problem_needs_no_dense_matrix() {
    let problem = generate(&Spec::new(Family::Banded, 20_000, 0)).unwrap();
    let solution = qfrac::solve(&problem, &tight(Method::Auto).memory_limit(60 << 20)).unwrap();
    assert_eq!((solution.status, solution.method.as_str()), (Status::Optimal, "one-constraint"));
}
