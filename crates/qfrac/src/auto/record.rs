//! Proofs as the trees of a certificate.

use super::reduction::Reduction;
use crate::certificate::{Factor, Leaf, Node};
use ndarray::{Array1, ArrayView1, s};
use qfrac_relax::lifted::{Floor, Proof};

/// The proofs and splits of one search. The root is record 0.
pub struct Records(Vec<Record>);

#[derive(Default)]
struct Record {
    proof: Option<(f64, Leaf)>,
    /// The split as a row of `z`, and the first of its two children.
    split: Option<(Vec<f64>, usize)>,
}

impl Records {
    pub fn new() -> Self {
        Self(vec![Record::default()])
    }

    /// Keeps the proof if it is the best for its node.
    pub fn prove(&mut self, node: usize, bound: f64, leaf: Leaf) {
        if self.0[node].proof.as_ref().is_none_or(|(old, _)| bound > *old) {
            self.0[node].proof = Some((bound, leaf));
        }
    }

    /// Splits a node, and returns the first of its two children.
    pub fn split(&mut self, node: usize, row: Array1<f64>) -> usize {
        let first = self.0.len();
        self.0[node].split = Some((row.to_vec(), first));
        self.0.extend([Record::default(), Record::default()]);
        first
    }

    /// The smallest tree that proves `bound`; empty if there is none.
    pub fn into_tree(mut self, bound: f64) -> Vec<Node> {
        let (mut tree, mut pending) = (Vec::new(), vec![0]);
        while let Some(node) = pending.pop() {
            match std::mem::take(&mut self.0[node]) {
                Record { proof: Some((proven, leaf)), .. } if proven >= bound => tree.push(Node::Leaf(leaf.into())),
                Record { split: Some((row, first)), .. } => {
                    tree.push(Node::Split(row));
                    pending.extend([first + 1, first]);
                }
                _ => return Vec::new(),
            }
        }
        tree
    }
}

/// A proof in terms of the original problem. Its shift becomes multipliers of the floors' lemmas.
pub fn leaf(reduction: &Reduction, floors: &[Floor], proof: &Proof) -> Leaf {
    let multipliers = &proof.multipliers;
    let mut leaf = Leaf::default();
    leaf.singular = proof.flat;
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
