//! The checker, on certificates written by hand and on the solver's.

mod boxes;
mod by_hand;
mod exactness;
mod features;
mod from_solver;
mod triangles;

use qfrac::certificate::{Leaf, Node};
use qfrac::{Certificate, Problem, Rejection, Status};

fn problem(json: &str) -> Problem {
    Problem::from_json(json).unwrap()
}

fn leaves(tree: &mut [Node]) -> impl Iterator<Item = &mut Leaf> {
    tree.iter_mut().filter_map(|node| if let Node::Leaf(leaf) = node { Some(&mut **leaf) } else { None })
}

/// The same multipliers with every level moved to `bound`, and no point: only the matrices can object.
fn with_bound(problem: &Problem, certificate: &Certificate, bound: f64) -> Certificate {
    let mut moved = certificate.clone();
    (moved.status, moved.bound, moved.objective, moved.x) = (Status::TimeLimit, Some(bound), None, None);
    leaves(&mut moved.tree).for_each(|leaf| leaf.level = Some(problem.sense().sign() * bound));
    moved
}

#[track_caller]
fn assert_not_proven(problem: &Problem, certificate: &Certificate, cause: &str) {
    let result = qfrac::verify(problem, certificate);
    assert!(matches!(&result, Err(Rejection::NotProven(found)) if found.contains(cause)), "{result:?}");
}
