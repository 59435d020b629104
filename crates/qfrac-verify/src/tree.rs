//! The lemmas, the denominators' signs, and the walk through a tree.

use crate::leaf::{Aim, Context};
use crate::report::{Rejection, Report, require};
use crate::rows::{self, Rows};
use qfrac_model::certificate::{Leaf, Node};
use qfrac_model::{Certificate, Problem};

/// Proves `sense * objective >= level` on the feasible set or, without a level, that the set is empty.
pub fn prove(
    problem: &Problem,
    certificate: &Certificate,
    level: Option<f64>,
    report: &mut Report,
) -> Result<(), Rejection> {
    require(!certificate.tree.is_empty(), || "there is no tree".into())?;
    let signs = if level.is_some() { signs(problem, certificate)? } else { Vec::new() };
    for (k, node) in certificate.tree.iter().enumerate() {
        if let Node::Leaf(leaf) = node
            && is_weighted(leaf)
        {
            let reaches = leaf.level.zip(level).is_some_and(|(proven, claimed)| proven >= claimed);
            require(reaches, || format!("tree[{k}]: the leaf's level does not support the claim"))?;
        }
    }
    let mut context = Context { problem, rows: Rows::new(problem), signs, lemmas: Vec::new(), certificate };
    for (e, ellipsoid) in certificate.ellipsoids.iter().enumerate() {
        context.adopt(ellipsoid).map_err(|fault| fault.at(format_args!("ellipsoids[{e}]")))?;
    }
    for (l, lemma) in certificate.lemmas.iter().enumerate() {
        let denominator = lemma.denominator.map(|i| (i, f64::from(certificate.signs[i])));
        let mut statement = crate::leaf::Statement { denominator, diagonal: &lemma.diagonal, slack: Vec::new() };
        let slack = walk(&mut context, &lemma.tree, Aim::Lemma(&statement), report);
        statement.slack = slack.map_err(|fault| fault.at(format_args!("lemmas[{l}]")))?;
        context.lemmas.push(statement);
    }
    walk(&mut context, &certificate.tree, Aim::Level, report).map(drop)
}

pub fn is_weighted(leaf: &Leaf) -> bool {
    leaf.weights.iter().any(|&weight| weight > 0.0)
}

/// The sign of each denominator, given that the lemmas hold.
fn signs(problem: &Problem, certificate: &Certificate) -> Result<Vec<f64>, Rejection> {
    let signs = problem.ratios().iter().enumerate().map(|(i, ratio)| {
        let claimed = certificate.signs.get(i).map(|&sign| f64::from(sign));
        let sign = claimed.unwrap_or(ratio.denominator.constant.signum());
        let mut lemmas = certificate.lemmas.iter().filter(|lemma| lemma.denominator == Some(i));
        let proven = (ratio.denominator.is_constant() && sign * ratio.denominator.constant > 0.0)
            || lemmas.any(|lemma| lemma.diagonal[0] > 0.0 && lemma.diagonal.iter().all(|&d| d >= 0.0));
        require(proven, || format!("nothing proves the sign of denominator {i}")).map(|()| sign)
    });
    signs.collect()
}

/// Checks each leaf with the splits above it. Returns the largest slack that a leaf needed on each variable.
fn walk(context: &mut Context<'_>, tree: &[Node], aim: Aim<'_>, report: &mut Report) -> Result<Vec<f64>, Rejection> {
    let mut slack = Vec::<f64>::new();
    // For each split on the path: whether its first subtree is still being walked.
    let mut path = Vec::new();
    for (k, node) in tree.iter().enumerate() {
        match node {
            Node::Split(normal) => {
                path.push(true);
                context.rows.nonnegative.push(rows::exact(rows::t_last(normal)));
            }
            Node::Leaf(leaf) => {
                let needed = context.check(leaf, aim, report).map_err(|fault| fault.at(format_args!("tree[{k}]")))?;
                slack.resize(slack.len().max(needed.len()), 0.0);
                slack.iter_mut().zip(needed).for_each(|(slack, needed)| *slack = slack.max(needed));
                while path.pop_if(|first| !*first).is_some() {
                    context.rows.nonnegative.pop();
                }
                if let (Some(first), Some(row)) = (path.last_mut(), context.rows.nonnegative.last_mut()) {
                    *first = false;
                    row.iter_mut().for_each(|term| term.1.middle = -term.1.middle);
                }
            }
            _ => return Err(Rejection::Malformed(format!("tree[{k}]: this kind of node is unknown"))),
        }
    }
    Ok(slack)
}
