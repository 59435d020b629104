//! The stand-in for the `fmincon` columns of Salahi and Zare: an augmented Lagrangian around NLopt's L-BFGS.
//!
//! For `min f` subject to `h <= 0`, each round minimises `f + rho/2 max(0, h + mu/rho)^2` and then sets
//! `mu = max(0, mu + rho h)`: the method of multipliers. NLopt has this loop too, but leaves it when L-BFGS ends in a
//! failed line search, and then returns the last feasible point, which may be the start. That is the usual end of
//! L-BFGS at the limit of rounding, so here the round's best point is kept.

use super::{Outcome, stand_in::accepted};
use anyhow::{Result, bail, ensure};
use ndarray::{Array1, ArrayView1, ArrayViewMut1};
use nlopt::{Algorithm, FailState, Nlopt, SuccessState, Target};
use qfrac::papers::salahi_zare::{Subproblem, with_subsolver};
use qfrac::{Matrix, Problem, Quadratic, Settings, Status};
use std::cell::RefCell;
use std::time::{Duration, Instant};

/// Well inside the 1e-7 to which the outer method wants its points.
const CONSTRAINT_TOLERANCE: f64 = 1e-8;
/// The last round ends when a step gains no more than rounding, relatively.
const VALUE_TOLERANCE: f64 = 1e-15;
/// Earlier rounds end at this share of the last error's square, as their multiplier is no better than that error.
const INEXACTNESS: f64 = 1e-6;
/// Evaluations in one round.
const MAX_EVALUATIONS: u32 = 3000;
/// Rounds in one subproblem. The error halves or the penalty grows in each, so more would only add rounding.
const MAX_ROUNDS: usize = 30;
/// The first `rho`, its growth, and the share of the last error above which it grows.
const FIRST_PENALTY: f64 = 1.0;
const PENALTY_GROWTH: f64 = 10.0;
const ENOUGH_PROGRESS: f64 = 0.5;
/// Pairs that L-BFGS remembers. NLopt's default fills 10 MB.
const MEMORY: usize = 10;
/// Above this share of nonzero entries, dense products are faster.
const DENSE_SHARE: f64 = 0.15;

/// Runs bisection or Newton with each subproblem solved locally, from the last one's solution.
pub fn solve(problem: &Problem, settings: &Settings) -> Result<Outcome> {
    ensure!(problem.quadratic_equalities().is_empty(), "the stand-in for fmincon takes no quadratic equalities");
    let start = Instant::now();
    let left = || settings.time_limit.unwrap_or(Duration::MAX).saturating_sub(start.elapsed());
    let constraint = symmetric(problem.quadratic_sides().first().unwrap_or(&Quadratic::constant(problem.n(), -1.0)))?;
    let mut failure = None;
    let local = |subproblem: &Subproblem<'_>| {
        minimise(subproblem, &constraint, &left).map_err(|why| failure = Some(format!("{why:#}"))).ok()
    };
    let mut solution = with_subsolver(problem, settings, local)?;
    if solution.status != Status::Feasible && left().is_zero() {
        solution.status = Status::TimeLimit;
    }
    Ok(Outcome { message: failure, ..Outcome::from(&solution) })
}

/// A point that meets the constraint and its complementarity, or why there is none.
fn minimise(subproblem: &Subproblem<'_>, constraint: &Quadratic, left: &dyn Fn() -> Duration) -> Result<Array1<f64>> {
    let objective = symmetric(&subproblem.objective)?;
    let mut lagrangian = Lagrangian { objective: &objective, constraint, multiplier: 0.0, penalty: FIRST_PENALTY };
    let (mut x, mut last_error) = (subproblem.start.to_owned(), f64::INFINITY);
    for _ in 0..MAX_ROUNDS {
        let tolerance = (INEXACTNESS * last_error.min(1.0).powi(2)).max(VALUE_TOLERANCE);
        let has_converged;
        (x, has_converged) = lagrangian.descend(x, tolerance, left())?;
        let excess = constraint.value(x.view());
        let error = excess.max(-lagrangian.multiplier / lagrangian.penalty).abs();
        if has_converged && error <= CONSTRAINT_TOLERANCE && tolerance <= VALUE_TOLERANCE {
            return Ok(x);
        }
        lagrangian.multiplier = (lagrangian.multiplier + lagrangian.penalty * excess).max(0.0);
        if error > ENOUGH_PROGRESS * last_error {
            lagrangian.penalty *= PENALTY_GROWTH;
        }
        last_error = error;
    }
    bail!("the local solver is {last_error:.1e} from the constraint after {MAX_ROUNDS} rounds")
}

/// One round's function. Both matrices are symmetric.
struct Lagrangian<'a> {
    objective: &'a Quadratic,
    constraint: &'a Quadratic,
    multiplier: f64,
    penalty: f64,
}

impl Lagrangian<'_> {
    fn evaluate(&self, x: ArrayView1<'_, f64>, gradient: Option<&mut [f64]>) -> f64 {
        let [(value, product), (excess, normal)] = [self.objective, self.constraint].map(|function| {
            let product = function.quad.dot(x);
            (x.dot(&product) + x.dot(&function.lin) + function.constant, product)
        });
        let price = (self.multiplier + self.penalty * excess).max(0.0);
        if let Some(mut gradient) = gradient.map(ArrayViewMut1::from) {
            gradient.assign(&self.objective.lin);
            gradient.scaled_add(2.0, &product);
            gradient.scaled_add(price, &self.constraint.lin);
            gradient.scaled_add(2.0 * price, &normal);
        }
        value + price * price / (2.0 * self.penalty)
    }

    /// The lowest point that L-BFGS visits from `start`, and whether it stopped before its cap on evaluations.
    fn descend(&self, start: Array1<f64>, tolerance: f64, left: Duration) -> Result<(Array1<f64>, bool)> {
        let mut x = start.to_vec();
        let lowest = RefCell::new((f64::INFINITY, start));
        let watched = |x: &[f64], gradient: Option<&mut [f64]>, (): &mut ()| {
            let (value, mut lowest) = (self.evaluate(x.into(), gradient), lowest.borrow_mut());
            if value < lowest.0 {
                lowest.0 = value;
                lowest.1.assign(&ArrayView1::from(x));
            }
            value
        };
        let mut solver = Nlopt::new(Algorithm::Lbfgs, x.len(), watched, Target::Minimize, ());
        accepted(solver.set_ftol_rel(tolerance))?;
        accepted(solver.set_vector_storage(Some(MEMORY)))?;
        accepted(solver.set_maxeval(MAX_EVALUATIONS))?;
        // NLopt reads zero as no limit.
        accepted(solver.set_maxtime(left.as_secs_f64().max(f64::MIN_POSITIVE)))?;
        match solver.optimize(&mut x) {
            Ok((SuccessState::MaxTimeReached, _)) => bail!("the local solver ran out of time"),
            Ok((SuccessState::MaxEvalReached, _)) => Ok((lowest.borrow().1.clone(), false)),
            // These two are how a line search ends that finds no lower point.
            Ok(_) | Err((FailState::Failure | FailState::RoundoffLimited, _)) => Ok((lowest.borrow().1.clone(), true)),
            Err((state, _)) => bail!("NLopt: {state:?}"),
        }
    }
}

/// The same function with a symmetric matrix, so that one product gives the value and the gradient.
fn symmetric(function: &Quadratic) -> Result<Quadratic> {
    let (quad, n) = (&function.quad, function.lin.len());
    let quad = if quad.entries().count() as f64 > DENSE_SHARE * (n * n) as f64 {
        let dense = quad.to_dense();
        ((&dense + &dense.t()) * 0.5).into()
    } else {
        Matrix::sparse((n, n), quad.entries().flat_map(|(i, j, q)| [(i, j, 0.5 * q), (j, i, 0.5 * q)]))?
    };
    Ok(Quadratic::new(quad, function.lin.clone(), function.constant))
}

#[cfg(test)]
mod tests {
    use super::*;
    use qfrac::Method;
    use qfrac::instances::{Family, Spec, generate};

    #[test]
    fn a_failed_line_search_loses_no_progress() {
        let settings = Settings::default().method(Method::Newton);
        for seed in 1..=5 {
            let problem = generate(&Spec::new(Family::SalahiZare1, 100, seed).density(0.25)).unwrap();
            let local = solve(&problem, &settings).unwrap();
            let global = qfrac::solve(&problem, &settings).unwrap().objective.unwrap();
            assert!((local.objective.unwrap() - global).abs() < 1e-4, "seed {seed}: {local:?} against {global}");
        }
    }

    #[test]
    fn running_out_of_time_is_not_an_answer() {
        let problem = generate(&Spec::new(Family::SalahiZare1, 20, 1)).unwrap();
        let (objective, constraint) = (&problem.ratios()[0].numerator, &problem.quadratic_sides()[0]);
        let lagrangian = Lagrangian { objective, constraint, multiplier: 0.0, penalty: FIRST_PENALTY };
        assert!(lagrangian.descend(Array1::zeros(20), VALUE_TOLERANCE, Duration::ZERO).is_err());
    }
}
