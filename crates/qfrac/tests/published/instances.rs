use crate::instance;
use ndarray::s;
use qfrac::instances::{Example, Family, Spec, generate};
use qfrac::{Problem, Quadratic};
use qfrac_linalg::eigvalsh;

fn least_eigenvalue(function: &Quadratic) -> f64 {
    eigvalsh(function.homogenised().view()).unwrap()[0]
}

#[test]
fn names_round_trip() {
    assert!(Family::EVERY.iter().all(|family| family.to_string().parse() == Ok(*family)));
    assert!(Example::ALL.iter().all(|example| example.to_string().parse() == Ok(*example)));
    assert!("xu_zhou".parse::<Family>().unwrap_err().cause.contains("xu-zhou"));
}

#[test]
fn an_instance_depends_on_its_seed_alone() {
    for &family in Family::EVERY {
        let elsewhere = std::thread::spawn(move || instance(family, 10, 1)).join().unwrap();
        assert_eq!(instance(family, 10, 1), elsewhere);
        assert_ne!(instance(family, 10, 2), elsewhere);
    }
}

/// Stored results name their instances by seed, so the streams must never change.
#[test]
fn the_streams_are_fixed() {
    let value = |problem: Problem| problem.objective(ndarray::Array1::linspace(0.1, 0.5, 5).view());
    let kept = [-1.1313704398, -0.4685939979, -0.3465604591, 3.4683741473, 4.7220236905, 0.0832018086, -0.2290917923];
    let values: Vec<_> = Family::ALL.iter().map(|&family| value(instance(family, 5, 1))).collect();
    assert_eq!(values.len(), kept.len());
    assert!(values.iter().zip(kept).all(|(value, kept)| (value - kept).abs() < 1e-9), "{values:?}");
}

#[test]
fn the_streams_of_integers_and_sums_are_fixed() {
    use Family::*;
    let value = |family| {
        let (problem, x) = (instance(family, 6, 1), ndarray::Array1::linspace(0.1, 0.6, 6));
        problem.objective(x.view()) + problem.inequalities().a.to_dense().sum()
    };
    let values = [BinaryLinear, BinaryQuadratic, SumLinear, SumRayleigh, Triangulation, CardinalitySharpe].map(value);
    let kept = [12098.4773878777, 5.5784483478, 11.06429479, -0.6260449888, 0.2023826581, 3.0770490463];
    assert!(values.iter().zip(kept).all(|(value, kept)| (value - kept).abs() < 1e-9), "{values:?}");
}

#[test]
fn a_camera_gives_two_squares_over_one_and_sees_the_whole_cube() {
    let rank = |function: &Quadratic| {
        eigvalsh(function.homogenised().view()).unwrap().iter().filter(|value| value.abs() > 1e-12).count()
    };
    for ratio in generate(&Spec::new(Family::Triangulation, 3, 1).m(20)).unwrap().ratios() {
        assert_eq!((rank(&ratio.numerator), rank(&ratio.denominator)), (2, 1));
        // The denominator is (a'x + d)^2, and the depth is least at a corner: d - sum |a|.
        assert!(ratio.denominator.lin.abs().sum() < 2.0 * ratio.denominator.constant);
    }
}

#[test]
fn the_limit_on_assets_binds() {
    for seed in 1..4 {
        // Projected coordinate ascent on `mean'y - y'C y / 2` finds the best long portfolio with no limits.
        let problem = instance(Family::CardinalitySharpe, 200, seed);
        let ratio = &problem.ratios()[0];
        let (means, covariance) = (ratio.numerator.quad.to_dense().diag().sqrt(), ratio.denominator.quad.to_dense());
        let mut y = ndarray::Array1::<f64>::zeros(200);
        for j in (0..100).cycle().take(50_000) {
            y[j] = (y[j] + (means[j] - covariance.row(j).dot(&y)) / covariance[[j, j]]).max(0.0);
        }
        assert!(y.iter().filter(|&&weight| weight > 0.0).count() > 15);
        assert!(y.iter().all(|&weight| weight < 0.25 * y.sum()), "the caps leave that portfolio feasible");
    }
}

#[test]
fn xu_zhou_has_r_negative_eigenvalues() {
    let problem = generate(&Spec::new(Family::XuZhou, 20, 3).m(5).r(7)).unwrap();
    let values = eigvalsh(problem.ratios()[0].numerator.quad.to_dense().view()).unwrap();
    assert_eq!(values.iter().filter(|&&value| value < 0.0).count(), 7);
    assert!(values.iter().all(|value| value.abs() <= 1.0));
    assert_eq!(problem.equalities().a.shape(), (5, 20));
}

#[test]
fn denominators_are_as_stated() {
    for seed in 0..10 {
        let fitted = [Family::SalahiZare1Fitted, Family::SalahiZare2Fitted];
        for family in
            [Family::SalahiZare1, Family::SalahiZare2, Family::Banded, Family::RegularizedTls].into_iter().chain(fitted)
        {
            let problem = instance(family, 12, seed);
            assert!(least_eigenvalue(&problem.ratios()[0].denominator) > 0.0);
            let constraint = problem.quadratic_constraints()[0].homogenised();
            assert!(constraint[[0, 0]] < 0.0 && eigvalsh(constraint.slice(s![1.., 1..])).unwrap()[0] > -1e-12);
        }
        let problem = instance(Family::IndefiniteDenominator, 12, seed);
        let (denominator, constraint) = (&problem.ratios()[0].denominator, &problem.quadratic_constraints()[0]);
        assert!(least_eigenvalue(denominator) < 0.0);
        // By the S-lemma's easy half, the denominator is positive where the constraint holds.
        assert!(eigvalsh((denominator.homogenised() + 3.0 * constraint.homogenised()).view()).unwrap()[0] > 0.0);
    }
}

#[test]
fn low_densities_stay_sparse() {
    let problem = generate(&Spec::new(Family::SalahiZare2, 5000, 1).density(1e-3)).unwrap();
    let quad = &problem.ratios()[0].numerator.quad;
    assert!(quad.as_dense().is_none() && problem.quadratic_constraints()[0].quad.as_dense().is_none());
    assert!((48_000..52_000).contains(&quad.entries().count()));
}

#[test]
fn bad_options_are_refused_by_name() {
    let spec = |family| Spec::new(family, 10, 1);
    let faults = [
        (spec(Family::XuZhou).density(0.5), "density"),
        (spec(Family::XuZhou).m(11), "m"),
        (spec(Family::XuZhou).r(11), "r"),
        (spec(Family::Banded).m(2), "m"),
        (spec(Family::BinaryQuadratic).m(2), "m"),
        (spec(Family::CardinalitySharpe).m(6), "m"),
        (Spec::new(Family::CardinalitySharpe, 9, 1), "n"),
        (Spec::new(Family::Triangulation, 1, 1), "n"),
        (spec(Family::AmaralBomze).m(0), "m"),
        (spec(Family::SalahiZare1).density(f64::NAN), "density"),
        (spec(Family::SalahiZare1).density(0.0), "density"),
        (Spec::new(Family::Banded, 0, 1), "n"),
        (Spec::new(Family::Banded, usize::MAX, 1), "n"),
        (Spec::new(Family::XuZhou, 1_000_000, 1), "n"),
    ];
    for (spec, place) in faults {
        assert_eq!(generate(&spec).unwrap_err().place, place, "{spec:?}");
    }
}
