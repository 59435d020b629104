//! One global minimisation over the feasible set: its points, and its proofs.
//!
//! An attempt has up to three kinds: finding any point, bounding a denominator, and the objective itself.

use super::context::Context;
use super::lift::leaves;
use super::points::{Finder, Findings, Goal};
use super::records::{Entry, Records};
use crate::Status;
use crate::certificate::{Factor, Leaf, Lemma, Node};
use ndarray::{Array1, ArrayView1};
use qfrac_model::Gap;
use qfrac_relax::lifted::{Multipliers, Objective, Proof, Region};
use qfrac_verify::rules::MAX_EXACT_VARIABLES;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// An exact check costs as much as a node. After this many in a row have failed, only one in the second number is made.
const PATIENCE: usize = 40;
const THINNING: usize = 10;

/// The end of a task.
pub struct Answer {
    pub status: Status,
    pub method: &'static str,
    pub findings: Findings,
    pub bound: f64,
    pub nodes: u64,
    pub tree: Vec<Node>,
    /// The direction in which the lowest search was still running away, in the original's variables.
    pub runaway: Option<Array1<f64>>,
}

pub struct Task<'a> {
    pub context: &'a Context<'a>,
    pub objective: &'a Objective,
    pub points: Finder<'a>,
    records: Mutex<Records<Node, Leaf>>,
    /// One of the proofs kept is only semidefinite.
    has_singular_proof: AtomicBool,
    /// The candidates for an exact check since one last passed.
    misses: AtomicUsize,
}

impl<'a> Task<'a> {
    pub fn new(context: &'a Context<'a>, objective: &'a Objective, goal: Goal, gap: Gap, centre: Array1<f64>) -> Self {
        let points = Finder::new(context, objective, goal, gap, centre);
        Self {
            context,
            objective,
            points,
            records: Mutex::new(Records::new()),
            has_singular_proof: false.into(),
            misses: 0.into(),
        }
    }

    fn records(&self) -> MutexGuard<'_, Records<Node, Leaf>> {
        self.records.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The memory that the certificate's records hold.
    pub fn kept_bytes(&self) -> usize {
        self.records().bytes()
    }

    /// Tells the monitor how the objective stands.
    pub fn report(&self, nodes: u64, bound: f64) {
        if let Some((earlier_nodes, earlier_bound)) = self.context.allowance.progress {
            let bound = if self.points.goal == Goal::Optimum { bound.max(earlier_bound) } else { earlier_bound };
            self.context.monitor.record(earlier_nodes + self.context.nodes + nodes, self.context.store.value(), bound);
        }
    }

    /// Tries to prove `level - shift` by a definite form.
    pub fn attempt(&self, region: &Region<'_>, level: f64, shift: f64, multipliers: Multipliers) -> Option<Proof> {
        region.prove(self.objective, level, shift, multipliers)
    }

    /// Tries to prove `level` by a form that is only semidefinite, which takes the checker's own tests.
    pub fn attempt_exactly(&self, region: &Region<'_>, level: f64, multipliers: Multipliers) -> Option<Proof> {
        let context = self.context;
        // On a bounded set only rationals can add to what the definite test found.
        let has_rationals = context.allowance.is_checked && context.presolved.original.n() <= MAX_EXACT_VARIABLES;
        if context.bounded && !has_rationals {
            return None;
        }
        let proof =
            region.nearly_prove(self.objective, level, multipliers).filter(|_| context.monitor.stop().is_none())?;
        let misses = self.misses.fetch_add(1, Ordering::Relaxed);
        if misses >= PATIENCE && !misses.is_multiple_of(THINNING) {
            return None;
        }
        let lemma = match self.points.goal {
            Goal::Denominator(i, _) => Some(Lemma::new(Some(i), context.reduction.diagonal(0.0, level), Vec::new())),
            _ => None,
        };
        let leaf = leaves::leaf(&context.reduction, &self.objective.floors, &proof);
        let (premises, splits) = (context.premises(), context.reduction.splits(region));
        context.trial(&premises).holds(&splits, &leaf, lemma.as_ref()).then_some(())?;
        context.needs_checker.store(true, Ordering::Relaxed);
        self.misses.store(0, Ordering::Relaxed);
        Some(proof)
    }

    /// Whether a form can be flat along a direction that no denominator's floor covers.
    pub fn may_be_flat(&self) -> bool {
        let floors = &self.objective.floors;
        !self.context.bounded && (floors.is_empty() || floors.iter().any(|floor| floor.identity == 0.0))
    }

    /// Notes a node's proof for the certificate, and returns its bound.
    pub fn keep(&self, node: usize, proof: &Proof) -> f64 {
        self.has_singular_proof.fetch_or(proof.singular, Ordering::Relaxed);
        if self.context.keeps_proofs() {
            let leaf = leaves::leaf(&self.context.reduction, &self.objective.floors, proof);
            let products = leaf.products.iter().map(|(left, right)| factor_bytes(left) + factor_bytes(right));
            let bytes = products.sum::<usize>() + size_of_val(&leaf.triangles[..]);
            self.records().prove(node, proof.bound(), leaf, bytes);
        }
        proof.bound()
    }

    /// Notes a node's split by a hyperplane, and returns the record of its first child.
    pub fn split(&self, node: usize, normal: ArrayView1<'_, f64>) -> usize {
        if !self.context.keeps_proofs() {
            return 0;
        }
        let row = self.context.reduction.row(normal).to_vec();
        let bytes = size_of_val(&row[..]);
        self.records().split(node, Node::Split(row), bytes)
    }

    /// The same for a split at the ends of a concave variable.
    pub fn split_at_ends(&self, node: usize, variable: usize) -> usize {
        if self.context.keeps_proofs() { self.records().split(node, Node::Ends(variable), 0) } else { 0 }
    }

    pub fn finish(self, status: Status, method: &'static str, bound: f64, nodes: u64) -> Answer {
        let bound = bound.min(self.points.best_value());
        let findings = std::mem::take(&mut *self.points.findings());
        // Over affine denominators, definite proofs show that the objective grows without limit far out.
        let is_coercive = status == Status::Optimal
            && !self.has_singular_proof.load(Ordering::Relaxed)
            && self.context.problem.ratios().iter().all(|ratio| ratio.denominator.is_affine());
        let far = findings.anchor.as_ref().filter(|anchor| anchor.local.diverged && !is_coercive);
        let runaway = far.map(|anchor| self.points.direction_to(&anchor.local.point));
        let entries = std::mem::replace(&mut *self.records(), Records::new()).into_tree(bound).into_iter();
        let tree = entries.map(|entry| match entry {
            Entry::Split(split) => split,
            Entry::Proof(leaf) => Node::Leaf(leaf.into()),
        });
        Answer { status, method, findings, bound, nodes, tree: tree.collect(), runaway }
    }
}

fn factor_bytes(factor: &Factor) -> usize {
    let cones: usize = factor.cones.iter().map(|(_, vector)| size_of_val(&vector[..])).sum();
    size_of::<Factor>() + size_of_val(&factor.rows[..]) + cones
}
