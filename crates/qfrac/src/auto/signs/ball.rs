//! A proof that the feasible set is bounded: `t^2 >= delta |w|^2`.
//!
//! It turns a constant lower bound on a denominator into a floor that covers every direction.

use crate::auto::context::Context;
use crate::auto::lift::Source;
use crate::auto::lift::leaves::{leaf, without_levels};
use crate::auto::presolve::has_open_axis;
use crate::certificate::{Lemma, Node};
use ndarray::{Array2, Axis};
use qfrac_bnb::local::LocalSolver;
use qfrac_relax::lifted::{FeasibleCone, Form, Multipliers, Proof, Relaxed, Splitting, Verdict};

/// The splitting finds a comfortable margin in far fewer iterations, or there is none.
const MAX_ITERATIONS: usize = 200;

/// The lemma that bounds the set.
#[derive(Clone, Copy, Debug)]
pub struct Ball {
    pub delta: f64,
    pub lemma: usize,
}

/// Looks for the proof, cheapest way first, and adds its lemma.
pub fn prove(context: &mut Context<'_>) -> Option<Ball> {
    let set = &context.reduction.set;
    let (region, one) = (set.region(&[]), set.one());
    let test = |pairs| region.prove_positive(&one, Multipliers { weights: vec![1.0], pairs, ..Multipliers::default() });
    let is_curved = !set.quadratics.is_empty() || !set.cones.is_empty();
    let (delta, proof) = test(from_bounds(context))
        .or_else(|| test(from_balance(context)?))
        .or_else(|| (is_curved || context.bounded).then(|| by_splitting(context, &one)).flatten())?;
    let tree = lemma_tree(context, &proof);
    context.lemmas.push(Lemma::new(None, context.reduction.diagonal(delta, -1.0), tree));
    context.bounded = true;
    Some(Ball { delta, lemma: context.lemmas.len() - 1 })
}

/// The one-leaf tree of a lemma.
pub fn lemma_tree(context: &Context<'_>, proof: &Proof) -> Vec<Node> {
    let tree = context.keeps_proofs().then(|| Node::Leaf(leaf(&context.reduction, &[], proof).into()));
    without_levels(tree.into_iter().collect())
}

/// The mean of `(x - lower)(upper - x) / (2 half_width^2)`, which leaves `t^2 / 2` and a square for each variable.
fn from_bounds(context: &Context<'_>) -> Array2<f64> {
    let (problem, sources) = (context.problem, &context.reduction.sources);
    let mut pairs = Array2::zeros((sources.len(), sources.len()));
    for (a, &(source, _)) in sources.iter().enumerate() {
        if let Source::Lower(j) = source
            && let Some(b) = sources.iter().position(|&(other, _)| other == Source::Upper(j))
        {
            let weight = ((problem.upper()[j] - problem.lower()[j]).powi(2) * problem.n() as f64).recip();
            (pairs[[a, b]], pairs[[b, a]]) = (weight, weight);
        }
    }
    pairs
}

/// If positive weights sum the rows to `t`, then `t^2` less the cross products is a sum of the rows' squares.
fn from_balance(context: &Context<'_>) -> Option<Array2<f64>> {
    let set = &context.reduction.set;
    if set.rows.nrows() <= set.dim() {
        return None;
    }
    let polyhedron = FeasibleCone { quadratics: Vec::new(), cones: Vec::new(), implied_cones: 0, ..set.clone() };
    let weights = LocalSolver::new(&polyhedron, &[], true, context.monitor).balance()?.rows;
    let weights = &weights * (set.rows[[0, 0]] / weights.dot(&set.rows.column(0)));
    let mut pairs = &weights.view().insert_axis(Axis(1)) * &weights;
    pairs.diag_mut().fill(0.0);
    Some(pairs)
}

/// A proven `delta > 0` with `target >= delta |w|^2` on the feasible cone, from the root relaxation.
pub fn by_splitting(context: &Context<'_>, target: &Form) -> Option<(f64, Proof)> {
    let set = &context.reduction.set;
    let (region, targets) = (set.region(&[]), std::slice::from_ref(target));
    let forms = 1 + set.quadratics.len() + set.cones.len();
    let bytes = Splitting::bytes(set.rows.nrows() + set.cone_rows(), set.dim(), forms);
    if bytes > context.settings.memory_limit || (!context.bounded && has_open_axis(context.problem)) {
        return None;
    }
    let mut splitting = Splitting::new(&region, targets, &Relaxed::default())?;
    let mut best: Option<(f64, Proof)> = None;
    // The first proof often has a thin margin, so a few more are tried.
    for _ in 0..4 {
        if splitting.run(MAX_ITERATIONS, 0.1, context.monitor) != Verdict::Promising {
            break;
        }
        let found = region.prove_positive(target, splitting.multipliers());
        best = [best, found].into_iter().flatten().max_by(|a, b| a.0.total_cmp(&b.0));
        splitting.distrust();
    }
    // A sign that needed the backward error has shown that the set is flat far out.
    let accurate = || (!context.has_tolerant_sign).then(|| region.solve_interior(targets, context.monitor))?;
    best.or_else(|| region.prove_positive(target, accurate()?.multipliers))
}
