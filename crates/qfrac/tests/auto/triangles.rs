//! Concave problems on boxes against all their corners, and the bound of a search that is stopped.

use ndarray::{Array1, Array2};
use qfrac::certificate::Node;
use qfrac::instances::{Family, Spec, generate};
use qfrac::{Problem, Quadratic, Relaxation, Settings, Status};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

/// The largest cut of a graph with weights near 1, in variables with boxes of all sizes.
/// With `is_padded`, an unused and a fixed variable come first, for presolve to remove.
fn largest_cut(nodes: usize, is_padded: bool, seed: u64) -> Problem {
    let (mut random, first) = (ChaCha8Rng::seed_from_u64(seed), if is_padded { 2 } else { 0 });
    let n = first + nodes;
    let lower = Array1::from_shape_simple_fn(n, || f64::from(random.random_range(-3..3)));
    let mut widths = Array1::from_shape_simple_fn(n, || f64::from(random.random_range(1..6)));
    widths.iter_mut().take(first).skip(1).for_each(|width| *width = 0.0);
    // In `s = (x - middle) / width`, each edge adds `s_i s_j`.
    let mut quad = Array2::zeros((n, n));
    for (i, j) in (first..n).flat_map(|i| (first..i).map(move |j| (i, j))) {
        quad[[i, j]] = random.random_range(0.9..1.1) / (widths[i] * widths[j]);
    }
    let middle = &lower + &(&widths * 0.5);
    let (lin, constant) = (-(quad.dot(&middle) + middle.dot(&quad)), middle.dot(&quad.dot(&middle)));
    let builder = Problem::builder(n).ratio(Quadratic::new(quad, lin, constant), Quadratic::constant(n, 1.0));
    builder.upper(&lower + &widths).lower(lower).build().unwrap()
}

fn best_corner(problem: &Problem) -> f64 {
    let end = |corner: usize, j: usize| if (corner >> j) & 1 == 0 { problem.lower()[j] } else { problem.upper()[j] };
    let value = |corner: usize| problem.objective(Array1::from_shape_fn(problem.n(), |j| end(corner, j)).view());
    (0..1 << problem.n()).map(value).fold(f64::INFINITY, f64::min)
}

#[test]
fn triangles_and_splits_at_ends_prove_the_best_corner() {
    let (mut triangles, mut ends) = ([0; 2], [0; 2]);
    for (seed, nodes) in (0..).zip([3, 3, 5, 5, 7, 7, 9, 9]) {
        let padding = seed as usize % 2;
        let problem = largest_cut(nodes, padding == 1, seed);
        let solution = qfrac::solve(&problem, &Settings::default().certificate(true)).unwrap();
        let (best, certificate) = (best_corner(&problem), solution.certificate.unwrap());
        assert_eq!(solution.status, Status::Optimal);
        assert!(solution.bound.unwrap() <= best + 1e-12 && solution.objective.unwrap() <= best + 1e-4 * best.abs());
        qfrac::verify(&problem, &certificate).unwrap();
        for node in &certificate.tree {
            triangles[padding] += usize::from(matches!(node, Node::Leaf(leaf) if !leaf.triangles.is_empty()));
            ends[padding] += usize::from(matches!(node, Node::Ends(_)));
        }
    }
    assert!(triangles.iter().chain(&ends).all(|&count| count > 0), "{triangles:?} {ends:?}");
}

fn plain_bound(problem: &Problem) -> f64 {
    qfrac::bound(problem, Relaxation::Dnn, &Settings::default()).unwrap().bound.unwrap()
}

#[test]
fn the_plain_relaxation_has_no_triangles() {
    let problem = largest_cut(3, false, 0);
    assert!(plain_bound(&problem) < best_corner(&problem) - 0.05);
}

#[test]
fn a_stopped_search_has_the_roots_bound_and_then_better_ones() {
    let problem = generate(&Spec::new(Family::AmaralBomze, 30, 1)).unwrap();
    let whole = qfrac::solve(&problem, &Settings::default()).unwrap();
    let (best, root) = (whole.objective.unwrap(), plain_bound(&problem));
    let bounds = [1, whole.nodes - 1].map(|nodes| {
        let solution = qfrac::solve(&problem, &Settings::default().node_limit(nodes).certificate(true)).unwrap();
        qfrac::verify(&problem, &solution.certificate.unwrap()).unwrap();
        solution.bound.unwrap()
    });
    assert!(bounds[0] >= root - 0.15 * (best - root) && bounds[1] > root && bounds[1] <= best, "{root} {bounds:?}");
}

#[test]
fn the_reported_bound_rises_and_survives_a_cancellation() {
    let (problem, seen) = (largest_cut(41, false, 0), Arc::new(Mutex::new(Vec::new())));
    let (root, bounds) = (plain_bound(&problem), seen.clone());
    let settings = Settings::default().certificate(true).on_progress(move |progress| {
        let mut bounds = bounds.lock().unwrap();
        bounds.extend(progress.bound);
        bounds.dedup();
        let has_risen = bounds.len() >= 2 && progress.bound > Some(root);
        if has_risen { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    let solution = qfrac::solve(&problem, &settings).unwrap();
    let seen = seen.lock().unwrap();
    assert!(seen.is_sorted() && solution.bound >= seen.last().copied() && solution.bound > Some(root), "{seen:?}");
    qfrac::verify(&problem, &solution.certificate.unwrap()).unwrap();
}
