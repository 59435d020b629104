//! The lemmas, the denominators' signs, and the walk through a tree.

use crate::exact;
use crate::leaf::{Aim, BACKWARD_ERROR, Context, Grant, Held, Statement};
use crate::report::{Rejection, Report, require};
use crate::rows;
use qfrac_model::certificate::{Leaf, Lemma, Node};
use qfrac_model::{Certificate, Problem};

/// Proves `sense * objective >= level` on the feasible set or, without a level, that the set is empty.
/// `is_whole` says that this is the only tree of its claim.
pub fn prove(
    problem: &Problem,
    certificate: &Certificate,
    level: Option<f64>,
    is_whole: bool,
    report: &mut Report,
) -> Result<(), Rejection> {
    if !certificate.boxes.is_empty() {
        return crate::boxes::prove(problem, certificate, level, report);
    }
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
    let shifted = (!certificate.origin.is_empty()).then(|| exact::shift::shifted(problem, &certificate.origin));
    require(!matches!(shifted, Some(None)), || "the origin takes the problem's numbers out of range".into())?;
    let shifted = shifted.flatten();
    let mut context = Context::new(problem, &certificate.origin, shifted.as_ref(), signs);
    for (e, ellipsoid) in certificate.ellipsoids.iter().enumerate() {
        context.adopt(ellipsoid).map_err(|fault| fault.at(format_args!("ellipsoids[{e}]")))?;
    }
    for (l, lemma) in certificate.lemmas.iter().enumerate() {
        let statement = statement(certificate, lemma);
        walk(&mut context, &lemma.tree, Aim::Lemma(&statement), Grant::Nothing, report)
            .map_err(|fault| fault.at(format_args!("lemmas[{l}]")))?;
        context.lemmas.push(statement);
    }
    let grant = if is_whole && certificate.tree.len() == 1 { Grant::CurvatureAndSlopes } else { Grant::Curvature };
    walk(&mut context, &certificate.tree, Aim::Level, grant, report)
}

/// Whether a leaf holds in rationals on the region below `splits`, for the bound or else for `lemma`.
///
/// This is for the solver, and proves nothing alone: the shapes, signs, ellipsoids and lemmas are taken for granted.
pub fn would_hold(
    problem: &Problem,
    assumed: &Certificate,
    splits: &[Vec<f64>],
    leaf: &Leaf,
    lemma: Option<&Lemma>,
) -> bool {
    let mut context = Context::new(problem, &[], None, assumed.signs.iter().map(|&sign| f64::from(sign)).collect());
    assumed.ellipsoids.iter().for_each(|ellipsoid| context.assume(ellipsoid));
    context.lemmas = assumed.lemmas.iter().map(|lemma| statement(assumed, lemma)).collect();
    context.rows.nonnegative.extend(splits.iter().map(|normal| rows::exact(rows::t_last(normal))));
    let (aim, grant) = match &lemma.map(|lemma| statement(assumed, lemma)) {
        Some(statement) => return exact::leaf::check(&context, leaf, Aim::Lemma(statement), Grant::Nothing).is_some(),
        None if !is_weighted(leaf) => (Aim::Level, Grant::Nothing),
        None => (Aim::Level, if splits.is_empty() { Grant::CurvatureAndSlopes } else { Grant::Curvature }),
    };
    exact::leaf::check(&context, leaf, aim, context.grant_for(leaf, grant)).is_some()
}

fn statement<'a>(certificate: &Certificate, lemma: &'a Lemma) -> Statement<'a> {
    let denominator = lemma.denominator.map(|i| (i, f64::from(certificate.signs[i])));
    Statement { denominator, diagonal: &lemma.diagonal }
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

/// Checks each leaf with the splits above it. A leaf that proves its region empty is granted nothing.
fn walk(
    context: &mut Context<'_>,
    tree: &[Node],
    aim: Aim<'_>,
    grant: Grant,
    report: &mut Report,
) -> Result<(), Rejection> {
    // For each split on the path: whether its first subtree is still being walked.
    let mut path = Vec::new();
    for (k, node) in tree.iter().enumerate() {
        match node {
            Node::Split(normal) => {
                path.push(true);
                context.rows.nonnegative.push(rows::exact(rows::t_last(normal)));
            }
            Node::Leaf(leaf) => {
                let held = context.check(leaf, aim, if is_weighted(leaf) { grant } else { Grant::Nothing });
                report.leaves += 1;
                if held.map_err(|fault| fault.at(format_args!("tree[{k}]")))? == Held::ToBackwardError {
                    report.tolerant_leaves += 1;
                    report.tolerate(BACKWARD_ERROR);
                }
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
    Ok(())
}
