//! Proofs that each denominator keeps one strict sign, cheapest test first.

use super::ball::{self, Ball, lemma_tree};
use super::context::Context;
use super::points::Found;
use super::record::without_levels;
use super::reduction::Source;
use super::task::{Answer, Goal, Task};
use crate::certificate::Lemma;
use crate::{Quadratic, Status};
use ndarray::{Array1, Array2};
use qfrac_model::Gap;
use qfrac_relax::lifted::{Floor, Form, Multipliers, Objective};

/// Any positive bound proves a sign. Half the least value also makes a useful floor.
const SIGN_GAP: Gap = Gap { absolute: 0.0, relative: 0.5 };
/// A denominator this small, relative to its terms, is zero.
const ZERO: f64 = 1e-13;
/// A barrier method stops short of a zero on the boundary by up to these distances.
const ZERO_SNAPS: [f64; 4] = [0.0, 1e-9, 1e-7, 1e-4];

/// Why the denominators' signs are not proven.
pub enum Trouble {
    /// A denominator is zero at the point, or has the other sign at the second point.
    IllPosed(Array1<f64>, Option<Array1<f64>>),
    /// With the point where the denominator is lowest.
    Limit(Status, Option<Array1<f64>>),
}

/// The objective as a minimisation with positive denominators, and the denominators' signs.
pub fn objective(context: &mut Context<'_>, witness: &Found) -> Result<(Objective, Vec<i8>), Trouble> {
    let problem = context.problem;
    let mut objective = Objective { ratios: Vec::new(), floors: Vec::new() };
    let (mut signs, mut ball) = (Vec::new(), None);
    for (i, ratio) in problem.ratios().iter().enumerate() {
        let value = ratio.denominator.value(witness.x.view());
        if value == 0.0 {
            return Err(Trouble::IllPosed(witness.x.clone(), None));
        }
        let sign = value.signum();
        let denominator = context.reduction.form(&ratio.denominator, sign);
        objective.floors.push(floor(context, i, sign, &denominator, witness, &mut ball)?);
        objective.ratios.push((context.reduction.form(&ratio.numerator, sign * problem.sense().sign()), denominator));
        signs.push(sign as i8);
    }
    Ok((objective, signs))
}

/// `ball` is looked for at most once, and only if a denominator needs it.
fn floor(
    context: &mut Context<'_>,
    i: usize,
    sign: f64,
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
    let ball = ball.flatten();
    if function.is_constant() {
        return Ok(constant_floor(function.constant.abs(), ball));
    }

    let ratios = vec![(form.clone(), context.reduction.set.one())];
    let objective = Objective { ratios, floors: vec![constant_floor(1.0, ball)] };
    let task = Task::new(context, objective, Goal::Denominator(i, sign), SIGN_GAP, witness.local.point.clone());
    let Answer { status, best, bound, nodes, tree, .. } = match from_corner(&task, &function.scaled(sign)) {
        Some(bound) => task.finish(Status::Optimal, "", bound, 0),
        None => task.run(),
    };
    context.nodes += nodes.saturating_sub(1);
    let lowest = best.map(|best| best.x);
    if let Some(trouble) = lowest.clone().and_then(|x| zero(context, function, sign, &witness.x, x)) {
        return Err(trouble);
    }
    if bound > 0.0 && bound.is_finite() {
        context.lemmas.push(Lemma::new(Some(i), context.reduction.diagonal(0.0, bound), without_levels(tree)));
        let mut floor = constant_floor(bound, ball);
        floor.lemmas.push((context.lemmas.len() - 1, 1.0));
        return Ok(floor);
    }
    let limit = if status.exit_code() == 0 { Status::NumericalLimit } else { status };
    Err(Trouble::Limit(limit, lowest))
}

/// The floor of `least t^2`. With a ball, half of it is spread over all directions.
fn constant_floor(least: f64, ball: Option<Ball>) -> Floor {
    let half = 0.5 * least;
    match ball {
        Some(Ball { delta, lemma }) => Floor { identity: half * delta, constant: half, lemmas: vec![(lemma, half)] },
        None => Floor { identity: 0.0, constant: least, lemmas: Vec::new() },
    }
}

/// A bound for a function whose coefficients are all nonnegative when measured from the lower bounds.
/// Its multipliers are exact, so it works however small the function gets.
fn from_corner(task: &Task<'_>, function: &Quadratic) -> Option<f64> {
    let (problem, reduction) = (task.context.problem, &task.context.reduction);
    let corner = problem.lower().mapv(|lower| if lower.is_finite() { lower } else { 0.0 });
    let least = Some(function.value(corner.view())).filter(|&least| least > 0.0)?;
    let (mut lower_rows, mut upper_rows) = (vec![None; problem.n()], vec![None; problem.n()]);
    for (row, &(source, _)) in reduction.sources.iter().enumerate() {
        match source {
            Source::Lower(j) => lower_rows[j] = Some(row),
            Source::Upper(j) => upper_rows[j] = Some(row),
            _ => {}
        }
    }
    let mut pairs = Array2::zeros((reduction.sources.len(), reduction.sources.len()));
    let mut slopes = function.lin.clone();
    for (i, j, q) in function.quad.entries() {
        slopes[i] += q * corner[j];
        slopes[j] += q * corner[i];
        if i != j {
            pairs[[lower_rows[i]?, lower_rows[j]?]] += q;
        }
    }
    for (j, &slope) in slopes.iter().enumerate().filter(|&(_, &slope)| slope != 0.0) {
        // Pairing with the upper bound leaves a square behind, which keeps the remainder definite.
        let (partner, weight) = upper_rows[j].map_or((0, 1.0), |row| (row, (problem.upper()[j] - corner[j]).recip()));
        pairs[[lower_rows[j]?, partner]] += slope * weight;
    }
    let multipliers = Multipliers { weights: vec![1.0], pairs, ..Multipliers::default() };
    let proof = task.attempt(&reduction.set.region(&[]), least, 0.5 * least, multipliers)?;
    // A corner far outside the feasible set gives a weak floor, but a valid one.
    Some(task.keep(0, &proof))
}

/// Where the denominator vanishes, given a point of its first sign and the lowest point found.
fn zero(
    context: &Context<'_>,
    function: &Quadratic,
    sign: f64,
    witness: &Array1<f64>,
    lowest: Array1<f64>,
) -> Option<Trouble> {
    let is_zero = |x: &Array1<f64>| {
        let (value, size) = function.value_and_size(x.view());
        // Far out, large terms can cancel each other and leave the constant untouched.
        value.abs() <= ZERO * size && (function.constant == 0.0 || value.abs() < 0.25 * function.constant.abs())
    };
    if sign * function.value(lowest.view()) < 0.0 {
        let (mut inside, mut outside) = (witness.clone(), lowest.clone());
        for _ in 0..200 {
            let middle = (&inside + &outside) / 2.0;
            if sign * function.value(middle.view()) > 0.0 { inside = middle } else { outside = middle }
        }
        // On a set that is not convex, the segment's zero may be infeasible.
        let is_found = is_zero(&outside) && context.accepts(&outside);
        if is_found {
            return Some(Trouble::IllPosed(outside, None));
        }
        let near = context.accepts(&outside) && sign * function.value(outside.view()) < 0.0;
        return Some(Trouble::IllPosed(if near { outside } else { lowest }, Some(witness.clone())));
    }
    let scales = &context.reduction.scales;
    let candidates = ZERO_SNAPS.iter().filter_map(|&distance| {
        let cleared = Array1::from_shape_fn(lowest.len(), |j| {
            if lowest[j].abs() < distance * scales[j + 1] { 0.0 } else { lowest[j] }
        });
        context.snapped(&cleared, distance)
    });
    candidates.into_iter().find(is_zero).map(|x| Trouble::IllPosed(x, None))
}
