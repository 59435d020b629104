//! Amaral and Bomze (2019), section 3: the copositive view of min-max ratios.

use super::subproblem::{Halt, Run, combination, require};
use crate::{Error, InputError, Matrix, Problem, Quadratic, Relaxation, Sense, Settings, Status};
use ndarray::{Array1, Array2, Axis, concatenate, s};
use qfrac_linalg::{Cholesky, gram};
use qfrac_model::Monitor;
use qfrac_relax::papers::amaral_bomze::{self, Accuracy};
use qfrac_relax::papers::convex_set::{ConvexSet, PositiveRatio};
use std::sync::Arc;

const NAME: &str = "amaral-bomze";
/// The nodes spent on each numerator's lower bound. Any bound gives a valid shift.
const SHIFT_NODES: u64 = 10;
/// The shift exceeds the least valid one by this factor: near an optimum of 0 the square root magnifies every error.
const SHIFT_MARGIN: f64 = 1.25;
/// An eigenvalue this far below zero, relative to the matrix's size, is rounding.
const CONVEXITY_TOLERANCE: f64 = 1e-12;

/// Relaxation (3.18).
pub(crate) fn bound(problem: &Problem, settings: &Settings, monitor: &Arc<Monitor>) -> Result<(Status, f64), Error> {
    let run = Run { problem, method: Relaxation::AmaralBomze.name(), settings, monitor };
    require(problem.cones().is_empty(), run.method, "the constraints must be linear or quadratic, with no cones")?;
    shifted_bound(&run).or_else(|halt| Ok((halt.status()?, f64::NEG_INFINITY)))
}

/// (3.18) bounds `max(0, optimum)`. Where that proves nothing, the ratios are first raised by `L`, as in section 1.
fn shifted_bound(run: &Run<'_>) -> Result<(Status, f64), Halt> {
    let region = ConvexSet::new(run.problem);
    let region_radius = run.region_radius(&region)?;
    let radius = run.feasible_radius(region_radius)?;
    let ratios = run.positive_ratios(&region, region_radius)?;
    let relax = |shift: f64| -> Result<(Status, f64), Error> {
        // Lifted as in section 3.3, a ratio with a quadratic denominator has the multiplier 0 in every
        // copositive dual matrix, whose block Z is zero. So it drops out of (3.18).
        let affine = ratios.iter().filter(|ratio| ratio.denominator.is_affine());
        let raise = |ratio: &PositiveRatio| {
            Ok(PositiveRatio { numerator: combination(&ratio.numerator, shift, &ratio.denominator)?, ..ratio.clone() })
        };
        let raised = affine.map(raise).collect::<Result<Vec<_>, Error>>()?;
        if raised.is_empty() {
            return Ok((Status::Optimal, 0.0));
        }
        let accuracy = Accuracy { absolute: run.settings.abs_gap, shift };
        match amaral_bomze::bound(&region, &raised, radius, accuracy, run.settings.memory_limit, run.monitor) {
            (Status::Unbounded, _) => Err(run.unsupported("the bounds and linear rows must leave no variable free")),
            solved => Ok(solved),
        }
    };
    let (status, unshifted) = relax(0.0)?;
    if unshifted > 0.0 {
        return Ok((status, unshifted));
    }
    if !matches!(status, Status::Optimal | Status::NumericalLimit) {
        return Err(Halt::Status(status));
    }
    // One nonnegative ratio makes the largest nonnegative.
    let mut shift = f64::INFINITY;
    for ratio in &ratios {
        shift = shift.min(-SHIFT_MARGIN * run.least(&ratio.numerator, Some(SHIFT_NODES))? / ratio.floor);
        if shift <= 0.0 {
            return Ok((status, 0.0));
        }
    }
    if shift.is_infinite() {
        return Err(Halt::Status(Status::NumericalLimit));
    }
    // Unless the unshifted value was shown to be 0, it may be the better bound, and it has not been reached.
    let (raised_status, raised) = relax(shift)?;
    Ok((if raised_status == Status::Optimal { status } else { raised_status }, raised - shift))
}

/// Refuses all but the paper's (1.3) and (3.3): a minimisation over `x >= 0`, equalities and quadratic constraints.
fn require_standard_form(problem: &Problem) -> Result<(), Error> {
    let is_standard = problem.sense() == Sense::Min
        && problem.lower().iter().all(|&lower| lower == 0.0)
        && problem.upper().iter().all(|upper| upper.is_infinite())
        && problem.inequalities().b.is_empty()
        && problem.cones().is_empty();
    require(is_standard, NAME, "it must be a minimisation over x >= 0, equalities and quadratic constraints")?;
    let bytes = size_of::<f64>() as f64 * (problem.n() as f64).powi(2);
    require(bytes <= Settings::default().memory_limit as f64, NAME, "a dense n by n matrix must fit in memory")
}

/// The lifting (3.22), which makes every denominator affine.
///
/// A new variable `0 <= x_{n+i} <= x'T_i x` replaces the quadratic part of denominator `i`, which must be convex.
/// The optimum is unchanged if it is nonnegative and the denominators' affine parts are positive.
pub fn lift(problem: &Problem) -> Result<Problem, Error> {
    require_standard_form(problem)?;
    let (n, total) = (problem.n(), problem.n() + problem.ratios().len());
    let padded = |lin: &Array1<f64>| concatenate![Axis(0), lin.view(), Array1::zeros(total - n)];
    let widen = |f: &Quadratic| -> Result<Quadratic, InputError> {
        Ok(Quadratic::new(Matrix::sparse((total, total), f.quad.entries())?, padded(&f.lin), f.constant))
    };
    let equalities = problem.equalities();
    let rows = Matrix::sparse((equalities.b.len(), total), equalities.a.entries())?;
    let mut builder = Problem::builder(total).lower_all(0.0).equalities(rows, equalities.b.clone());
    for h in problem.quadratic_sides() {
        builder = builder.quadratic_constraint(widen(h)?);
    }
    for (i, ratio) in problem.ratios().iter().enumerate() {
        let curvature = Quadratic::form(ratio.denominator.quad.clone());
        let form = curvature.homogenised();
        let shift = CONVEXITY_TOLERANCE * form.abs().sum() + f64::MIN_POSITIVE;
        require(Cholesky::shifted(form.view(), shift).is_some(), NAME, "each denominator must be convex")?;
        let mut denominator = Quadratic::affine(padded(&ratio.denominator.lin), ratio.denominator.constant);
        let mut below_curvature = widen(&curvature.scaled(-1.0))?;
        (denominator.lin[n + i], below_curvature.lin[n + i]) = (1.0, 1.0);
        builder = builder.ratio(widen(&ratio.numerator)?, denominator).quadratic_constraint(below_curvature);
    }
    Ok(builder.build()?)
}

/// The matrix `S_u` of Theorem 3.3, (3.19), in the order `(1, x, v)`. If it is copositive, the optimum is at least `sqrt(u_0)`.
///
/// `u` is `[u_0, ..., u_m]`, where `u_i` belongs to ratio `i`. `mu` is `[mu_0, ..., mu_p]`, where `mu_0` belongs to
/// the squared equalities and `mu_q` to quadratic constraint `q`. All are nonnegative.
pub fn dual_matrix(problem: &Problem, u: &[f64], mu: &[f64]) -> Result<Array2<f64>, Error> {
    require_standard_form(problem)?;
    require(problem.ratios().iter().all(|r| r.denominator.is_affine()), NAME, "each denominator must be affine")?;
    for (name, given, count) in [("u", u, problem.ratios().len() + 1), ("mu", mu, problem.quadratic_sides().len() + 1)]
    {
        if given.len() != count || !given.iter().all(|value| (0.0..f64::INFINITY).contains(value)) {
            return Err(InputError::new(name, format!("must hold {count} finite, nonnegative numbers")).into());
        }
    }
    let (last, equalities) = (problem.n() + 1, problem.equalities());
    let rows = concatenate![Axis(1), (-&equalities.b).insert_axis(Axis(1)), equalities.a.to_dense()];
    let mut block = gram(rows.view(), rows.view()) * mu[0];
    block[[0, 0]] -= u[0];
    for (h, &weight) in problem.quadratic_sides().iter().zip(&mu[1..]) {
        block.scaled_add(weight, &h.homogenised());
    }
    let mut border = Array1::zeros(last);
    for (ratio, &weight) in problem.ratios().iter().zip(&u[1..]) {
        block.scaled_add(weight, &ratio.numerator.homogenised());
        border[0] -= 0.5 * weight * ratio.denominator.constant;
        border.slice_mut(s![1..]).scaled_add(-0.5 * weight, &ratio.denominator.lin);
    }
    let mut matrix = Array2::ones((last + 1, last + 1));
    matrix.slice_mut(s![..last, ..last]).assign(&block);
    matrix.slice_mut(s![last, ..last]).assign(&border);
    matrix.slice_mut(s![..last, last]).assign(&border);
    Ok(matrix)
}
