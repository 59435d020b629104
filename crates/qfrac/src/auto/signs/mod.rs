//! Proofs that each denominator keeps one strict sign, cheapest test first.

mod ball;
mod corner;
mod outright;
mod rounded;
mod zero;

use super::context::Context;
use super::lift::leaves::without_levels;
use super::minimise::{by_search, without_a_tree};
use super::points::{Found, Goal};
use super::task::{Answer, Task};
use crate::certificate::Lemma;
use crate::{Certificate, Status};
use ball::{Ball, lemma_tree};
use ndarray::Array1;
use qfrac_model::Gap;
use qfrac_relax::lifted::{Floor, Form, Multipliers, Objective};
use qfrac_verify::rules::Held;

/// Any positive bound proves a sign. Half the least value also makes a useful floor.
const SIGN_GAP: Gap = Gap { absolute: 0.0, relative: 0.5 };

/// Why the denominators' signs are not proven.
pub enum Trouble {
    /// The checked claim that one is zero, or takes both signs.
    IllPosed(Box<Certificate>),
    /// The limit, the denominator's number, and the point where it is lowest.
    Limit(Status, usize, Array1<f64>),
}

/// The objective as a minimisation with positive denominators. The signs and their lemmas go into the context.
pub fn objective(context: &mut Context<'_>, witness: &Found) -> Result<Objective, Trouble> {
    let (problem, original) = (context.problem, context.presolved.original);
    // Presolve makes more ratios only out of one whose denominator is a constant.
    let value =
        |i: usize| original.ratios()[i.min(original.ratios().len() - 1)].denominator.value(witness.point.x.view());
    let values: Vec<_> = (0..problem.ratios().len()).map(value).collect();
    context.signs = values.iter().map(|value| value.signum() as i8).collect();
    if let Some(i) = values.iter().position(|&value| value == 0.0) {
        return Err(trouble(context, i, Status::NumericalLimit, witness, witness.point.x.clone()));
    }

    let (mut objective, mut ball) = (Objective { ratios: Vec::new(), floors: Vec::new() }, None);
    for (i, (ratio, sign)) in problem.ratios().iter().zip(values.into_iter().map(f64::signum)).enumerate() {
        let denominator = context.reduction.form(&ratio.denominator, sign);
        objective.floors.push(floor(context, i, &denominator, witness, &mut ball)?);
        objective.ratios.push((context.reduction.form(&ratio.numerator, sign * problem.sense().sign()), denominator));
    }
    Ok(objective)
}

/// `ball` is looked for at most once, and only if a denominator needs it.
fn floor(
    context: &mut Context<'_>,
    i: usize,
    form: &Form,
    witness: &Found,
    ball: &mut Option<Option<Ball>>,
) -> Result<Floor, Trouble> {
    let function = &context.problem.ratios()[i].denominator;
    let alone = Multipliers { weights: vec![1.0], ..Multipliers::default() };
    let mut definite =
        (!function.is_affine()).then(|| context.reduction.set.region(&[]).prove_positive(form, alone)).flatten();
    if definite.is_none() && ball.get_or_insert_with(|| ball::prove(context)).is_none() && !function.is_affine() {
        definite = ball::by_splitting(context, form);
    }
    if let Some((delta, proof)) = definite {
        let tree = lemma_tree(context, &proof);
        context.lemmas.push(Lemma::new(Some(i), context.reduction.diagonal(delta, 0.0), tree));
        return Ok(Floor { identity: delta, constant: 0.0, lemmas: vec![(context.lemmas.len() - 1, 1.0)] });
    }
    if function.is_constant() {
        return Ok(constant_floor(function.constant.abs(), ball.flatten()));
    }
    match ball.flatten().is_none().then(|| outright::prove(context, i)).flatten() {
        Some((lemma, held)) => Ok(adopt(context, lemma, held)),
        None => by_minimising(context, i, form, witness, ball.flatten()),
    }
}

fn by_minimising(
    context: &mut Context<'_>,
    i: usize,
    form: &Form,
    witness: &Found,
    ball: Option<Ball>,
) -> Result<Floor, Trouble> {
    let sign = f64::from(context.signs[i]);
    let ratios = vec![(form.clone(), context.reduction.set.one())];
    let objective = Objective { ratios, floors: vec![constant_floor(1.0, ball)] };
    let task = Task::new(context, &objective, Goal::Denominator(i, sign), SIGN_GAP, witness.local.point.clone());
    let by_corner = corner::prove(&task, &context.problem.ratios()[i].denominator.scaled(sign));
    let proven = by_corner.or_else(|| Some(without_a_tree(&task)?.1));
    let Answer { status, findings, bound, nodes, tree, .. } = match proven {
        Some(bound) => task.finish(Status::Optimal, "", bound, 0),
        None => match rounded::lemma(&task, i) {
            Some((lemma, held)) => return Ok(adopt(context, lemma, held)),
            None => by_search(task),
        },
    };
    // A proof's root is free. A search that fails pays for it, or the last node of a limit would never be spent.
    context.nodes += nodes.saturating_sub(u64::from(bound > 0.0));
    if bound > 0.0 && bound.is_finite() {
        context.lemmas.push(Lemma::new(Some(i), context.reduction.diagonal(0.0, bound), without_levels(tree)));
        let mut floor = constant_floor(bound, ball);
        floor.lemmas.push((context.lemmas.len() - 1, 1.0));
        return Ok(floor);
    }
    let lowest = findings.anchor.map_or_else(|| witness.point.x.clone(), |anchor| anchor.point.x);
    Err(trouble(context, i, if status.is_conclusive() { Status::NumericalLimit } else { status }, witness, lowest))
}

/// Adds a lemma that the checker has tried. One that needs the backward error gives a sign, and a floor of zero.
fn adopt(context: &mut Context<'_>, lemma: Lemma, held: Held) -> Floor {
    let constant = lemma.diagonal[0];
    context.lemmas.push(lemma);
    *context.needs_checker.get_mut() = true;
    context.has_tolerant_sign |= held == Held::ToBackwardError;
    match held {
        Held::Exactly => Floor { identity: 0.0, constant, lemmas: vec![(context.lemmas.len() - 1, 1.0)] },
        Held::ToBackwardError => Floor::default(),
    }
}

fn trouble(context: &Context<'_>, i: usize, limit: Status, witness: &Found, lowest: Array1<f64>) -> Trouble {
    match zero::find(context, i, &witness.point.x, &lowest) {
        Some(claim) => Trouble::IllPosed(claim.into()),
        None => Trouble::Limit(limit, i, lowest),
    }
}

/// The floor of `least t^2`. With a ball, half of it is spread over all directions.
fn constant_floor(least: f64, ball: Option<Ball>) -> Floor {
    let half = 0.5 * least;
    match ball {
        Some(Ball { delta, lemma }) => Floor { identity: half * delta, constant: half, lemmas: vec![(lemma, half)] },
        None => Floor { identity: 0.0, constant: least, lemmas: Vec::new() },
    }
}
