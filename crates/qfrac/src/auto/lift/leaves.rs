//! Proofs in the dense form as leaves of a certificate.

use super::Reduction;
use crate::certificate::{Factor, Leaf, Node};
use ndarray::{Array1, ArrayView1, s};
use qfrac_relax::lifted::{Floor, Proof};

/// A proof in terms of the problem's rows. Its shift becomes multipliers of the floors' lemmas.
pub fn leaf(reduction: &Reduction, floors: &[Floor], proof: &Proof) -> Leaf {
    let multipliers = &proof.multipliers;
    let mut leaf = Leaf::default();
    // A checker with coarser rounding may need its exact test even where the solver did not.
    leaf.singular = true;
    leaf.level = Some(proof.bound()).filter(|bound| bound.is_finite());
    leaf.weights = multipliers.weights.clone();
    let (own, squared) =
        multipliers.quadratics.split_at(reduction.set.quadratics.len().min(multipliers.quadratics.len()));
    (leaf.quadratics, leaf.cones) = (own.to_vec(), squared.to_vec());
    for (weight, floor) in multipliers.weights.iter().zip(floors).filter(|_| proof.shift > 0.0) {
        for &(lemma, share) in &floor.lemmas {
            leaf.lemmas.resize(leaf.lemmas.len().max(lemma + 1), 0.0);
            leaf.lemmas[lemma] += proof.shift * weight * share;
        }
    }
    let none = Array1::zeros(0);
    for (a, row) in multipliers.pairs.rows().into_iter().enumerate() {
        let mut weights = &row.slice(s![..=a]) * 2.0;
        weights[a] = row[a];
        let cones = if a < multipliers.cone_pairs.nrows() { multipliers.cone_pairs.row(a) } else { none.view() };
        leaf.products.push((Factor::row(number(reduction, a)), factor(reduction, weights.view(), cones)));
    }
    for (left, right) in &multipliers.products {
        let [left, right] = [left, right].map(|side| factor(reduction, side.rows.view(), side.cones.view()));
        leaf.products.push((left, right));
    }
    leaf.products.retain(|(_, right)| !right.rows.is_empty() || !right.cones.is_empty());
    for (triangle, weight) in multipliers.triangles.iter().filter(|(_, weight)| *weight > 0.0) {
        let ends = triangle.ends(&reduction.set.intervals);
        let volume: f64 = ends.iter().map(|end| end.width).product();
        leaf.triangles.push((ends.map(|end| number(reduction, end.row)), weight / volume));
    }
    leaf
}

/// A lemma's tree is a minimisation's, without the levels.
pub fn without_levels(mut tree: Vec<Node>) -> Vec<Node> {
    for node in &mut tree {
        if let Node::Leaf(leaf) = node {
            leaf.level = None;
        }
    }
    tree
}

/// A region's row as numbered in the certificate.
fn number(reduction: &Reduction, row: usize) -> usize {
    let kept = reduction.sources.len();
    if row < kept { reduction.sources[row].1 } else { reduction.original_rows + row - kept }
}

fn factor(reduction: &Reduction, rows: ArrayView1<'_, f64>, cones: ArrayView1<'_, f64>) -> Factor {
    let rows = rows.iter().enumerate().filter(|&(_, &weight)| weight > 0.0);
    let mut entries = cones.iter().copied();
    let vectors = reduction.set.cones.iter().map(|cone| entries.by_ref().take(cone.matrix.nrows()).collect::<Vec<_>>());
    let vectors = vectors.enumerate().filter(|(_, vector)| vector.first().is_some_and(|&axis| axis > 0.0));
    Factor::new(rows.map(|(row, &weight)| (number(reduction, row), weight)).collect(), vectors.collect())
}
