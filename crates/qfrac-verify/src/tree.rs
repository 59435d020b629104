//! The lemmas, the denominators' signs, and the walk through a tree.

use crate::exact::{self, rational};
use crate::leaf::{Aim, BACKWARD_ERROR, Context, Grant, Held, Rationals, Statement};
use crate::report::{Rejection, Report, require};
use crate::rounded_sign;
use crate::rows::{self, Row};
use qfrac_model::certificate::{Leaf, Lemma, Node};
use qfrac_model::{Certificate, Problem};
use std::cell::LazyCell;

/// Proves `sense * objective >= level` on the feasible set or, without a level, that the set is empty.
/// `is_whole` says that this is the only tree of its claim.
pub fn prove(
    problem: &Problem,
    certificate: &Certificate,
    level: Option<f64>,
    is_whole: bool,
    rationals: Rationals<'_>,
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
            require(!problem.is_sum(), || format!("tree[{k}]: a leaf bounds the worst ratio, and not a sum"))?;
            let reaches = leaf.level.zip(level).is_some_and(|(proven, claimed)| proven >= claimed);
            require(reaches, || format!("tree[{k}]: the leaf's level does not support the claim"))?;
        }
    }
    let shifted = (!certificate.origin.is_empty()).then(|| exact::shift::shifted(problem, &certificate.origin));
    require(!matches!(shifted, Some(None)), || "the origin takes the problem's numbers out of range".into())?;
    let shifted = shifted.flatten();
    let mut context = Context::new(problem, &certificate.origin, shifted.as_ref(), signs);
    context.rationals = rationals;
    for (e, ellipsoid) in certificate.ellipsoids.iter().enumerate() {
        context.adopt(ellipsoid).map_err(|fault| fault.at(format_args!("ellipsoids[{e}]")))?;
    }
    for (l, lemma) in certificate.lemmas.iter().enumerate() {
        let statement = statement(certificate, lemma);
        // About an origin, a change of the squares would move the other coefficients too.
        let is_only_a_sign = level.is_some() && certificate.origin.is_empty() && !is_used(certificate, l);
        let grant = if is_only_a_sign { rounded_sign::grant(&context, lemma) } else { Grant::Nothing };
        let tolerant = report.tolerant_leaves;
        walk(&mut context, &lemma.tree, Aim::Lemma(&statement), grant, report)
            .map_err(|fault| fault.at(format_args!("lemmas[{l}]")))?;
        context.raised.extend(lemma.denominator.filter(|_| report.tolerant_leaves > tolerant));
        report.has_rounded_sign |= !context.raised.is_empty();
        context.lemmas.push(statement);
    }
    let grant = if is_whole && certificate.tree.len() == 1 { Grant::CurvatureAndSlopes } else { Grant::Curvature };
    walk(&mut context, &certificate.tree, Aim::Level, grant, report)
}

pub fn leaves(tree: &[Node]) -> impl Iterator<Item = &Leaf> {
    tree.iter().filter_map(|node| if let Node::Leaf(leaf) = node { Some(&**leaf) } else { None })
}

/// Whether any leaf has a multiplier for lemma `l`.
fn is_used(certificate: &Certificate, l: usize) -> bool {
    let trees = certificate.lemmas.iter().map(|lemma| &lemma.tree).chain([&certificate.tree]);
    trees.flat_map(|tree| leaves(tree)).any(|leaf| leaf.lemmas.get(l).is_some_and(|&multiplier| multiplier > 0.0))
}

pub fn statement<'a>(certificate: &Certificate, lemma: &'a Lemma) -> Statement<'a> {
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
    // For each split on the path: its second subtree's row, while the first is still being walked.
    let mut path: Vec<Option<Row>> = Vec::new();
    let concave = LazyCell::new({
        let (given, sign) = (context.given, context.signs.first().copied());
        move || sign.map_or_else(|| vec![false; given.n()], |sign| given.concave_variables(sign))
    });
    for (k, node) in tree.iter().enumerate() {
        match node {
            Node::Split(normal) => {
                context.rows.nonnegative.push(rows::exact(rows::t_last(normal)));
                path.push(Some(rows::exact(rows::t_last(normal).map(|(j, c)| (j, -c)))));
            }
            &Node::Ends(j) => {
                require(concave[j], || format!("tree[{k}]: variable {j} need not lie at a bound"))?;
                let [first, second] = end_rows(context, j).map_err(|fault| fault.at(format_args!("tree[{k}]")))?;
                context.rows.nonnegative.push(first);
                path.push(Some(second));
            }
            Node::Leaf(leaf) => {
                let held = context.check(leaf, aim, if is_weighted(leaf) { grant } else { Grant::Nothing });
                report.leaves += 1;
                if held.map_err(|fault| fault.at(format_args!("tree[{k}]")))? == Held::ToBackwardError {
                    report.tolerant_leaves += 1;
                    report.tolerate(BACKWARD_ERROR);
                }
                while path.pop_if(|second| second.is_none()).is_some() {
                    context.rows.nonnegative.pop();
                }
                if let Some(second) = path.last_mut().and_then(Option::take) {
                    context.rows.nonnegative.pop();
                    context.rows.nonnegative.push(second);
                }
            }
            _ => return Err(Rejection::Malformed(format!("tree[{k}]: this kind of node is unknown"))),
        }
    }
    Ok(())
}

/// The rows `lower t - x_j` and `x_j - upper t`. A bound that the origin's shift has rounded would miss its end.
fn end_rows(context: &Context<'_>, j: usize) -> Result<[Row; 2], Rejection> {
    let (given, t, origin) = (context.given, context.given.n(), context.origin.get(j).copied().unwrap_or(0.0));
    let (lower, upper) = (context.problem.lower()[j], context.problem.upper()[j]);
    let is_exact =
        |shifted: f64, bound: f64| shifted.is_finite() && rational(shifted) + rational(origin) == rational(bound);
    let are_exact = is_exact(lower, given.lower()[j]) && is_exact(upper, given.upper()[j]);
    require(are_exact, || format!("the origin rounds the bounds of variable {j}"))?;
    Ok([rows::exact([(j, -1.0), (t, lower)]), rows::exact([(j, 1.0), (t, -upper)])])
}
