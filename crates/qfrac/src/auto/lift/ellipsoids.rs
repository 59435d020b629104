//! Strictly convex quadratic constraints, restated as cones.
//!
//! A cone can be multiplied by a linear row, and a quadratic form cannot. Without those products a split
//! hardly tightens the relaxation of a set that only ellipsoids bound.

use super::Reduction;
use crate::certificate::{Certificate, Ellipsoid, Node};
use ndarray::{Array2, s};
use qfrac_linalg::{Cholesky, gram};
use qfrac_relax::lifted::{FeasibleCone, Form};

/// Each cone adds as many rows to the splitting as there are variables.
const MAX_ELLIPSOIDS: usize = 3;
/// The cone is this much wider than the ellipsoid, so that the one provably holds the other.
const WIDENING: f64 = 1e-6;

/// Adds the cones, and returns the number of the constraint behind each.
pub fn restate(set: &mut FeasibleCone) -> Vec<usize> {
    let cones = set.quadratics.iter().enumerate().filter_map(|(j, h)| Some((j, enclosing_cone(h, set.noise)?)));
    let (sources, cones): (Vec<_>, Vec<_>) = cones.take(MAX_ELLIPSOIDS).unzip();
    set.implied_cones = cones.len();
    set.cones.extend(cones);
    sources
}

/// Completes the square in `h`, and confirms by a factorisation that `h` dominates the squared cone.
fn enclosing_cone(h: &Form, noise: f64) -> Option<Form> {
    let factor = Cholesky::new(h.matrix.slice(s![1.., 1..]).to_owned())?;
    let mut cone = Array2::zeros(h.matrix.dim());
    cone.slice_mut(s![1.., ..]).assign(&h.matrix.slice(s![1.., ..]));
    factor.forward(cone.slice_mut(s![1.., ..]));
    let squared_radius = cone.column(0).dot(&cone.column(0)) - h.matrix[[0, 0]];
    cone *= 1.0 - WIDENING;
    let mut remainder = &h.matrix - &gram(cone.view(), cone.view());
    cone[[0, 0]] = (1.0 + WIDENING) * squared_radius.sqrt();
    remainder[[0, 0]] += cone[[0, 0]].powi(2);
    let cone = Form::exact(cone);
    Cholesky::shifted(remainder.view(), -noise * (h.size + cone.size.powi(2))).map(|_| cone)
}

/// The cones as a certificate states them.
pub fn stated(reduction: &Reduction) -> Vec<Ellipsoid> {
    let set = &reduction.set;
    let state = |(&j, cone): (&usize, &Form)| {
        let rows = cone.matrix.rows().into_iter().skip(1).map(|row| reduction.row(row).to_vec());
        Ellipsoid::new(j, rows.collect(), cone.matrix[[0, 0]] / set.rows[[0, 0]])
    };
    reduction.ellipsoids.iter().zip(&set.cones[set.own_cones().len()..]).map(state).collect()
}

/// Puts the cones into a certificate, if its proofs use any.
pub fn attach(reduction: &Reduction, certificate: &mut Certificate) {
    let own = reduction.set.own_cones().len();
    let uses_one = |node: &Node| match node {
        Node::Leaf(leaf) => {
            leaf.products.iter().flat_map(|(left, right)| left.cones.iter().chain(&right.cones)).any(|&(k, _)| k >= own)
        }
        _ => false,
    };
    if certificate.lemmas.iter().flat_map(|lemma| &lemma.tree).chain(&certificate.tree).any(uses_one) {
        certificate.ellipsoids = stated(reduction);
    }
}
