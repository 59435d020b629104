//! The stand-in for the `fmincon` columns of Salahi and Zare: NLopt's augmented Lagrangian with L-BFGS.

use super::{Outcome, stand_in::accepted};
use anyhow::Result;
use ndarray::{Array1, ArrayView1, ArrayViewMut1};
use nlopt::{Algorithm, Nlopt, ObjFn, Target};
use qfrac::papers::salahi_zare::{Subproblem, with_subsolver};
use qfrac::{Matrix, Problem, Quadratic, Settings, Status};
use std::time::{Duration, Instant};

/// Well inside the 1e-7 to which the outer method wants its points.
const CONSTRAINT_TOLERANCE: f64 = 1e-8;
/// The outer method must tell `F` from zero at 1e-6.
const VALUE_TOLERANCE: f64 = 1e-9;
/// Evaluations in one subproblem; `fmincon` has a like default.
const MAX_EVALUATIONS: u32 = 3000;
/// Pairs that L-BFGS remembers. NLopt's default fills 10 MB.
const MEMORY: usize = 10;
/// Above this share of nonzero entries, dense products are faster.
const DENSE_SHARE: f64 = 0.15;

/// Runs bisection or Newton with each subproblem solved locally, from the last one's solution.
pub fn solve(problem: &Problem, settings: &Settings) -> Result<Outcome> {
    let start = Instant::now();
    let left = || settings.time_limit.unwrap_or(Duration::MAX).saturating_sub(start.elapsed());
    let constraint = problem.quadratic_constraints().first().map(symmetric).transpose()?;
    let local = |subproblem: &Subproblem<'_>| minimise(subproblem, constraint.as_ref(), left()).ok();
    let mut solution = with_subsolver(problem, settings, local)?;
    if solution.status != Status::Feasible && left().is_zero() {
        solution.status = Status::TimeLimit;
    }
    Ok(Outcome::from(&solution))
}

fn minimise(subproblem: &Subproblem<'_>, constraint: Option<&Quadratic>, left: Duration) -> Result<Array1<f64>> {
    let objective = symmetric(&subproblem.objective)?;
    let mut x = subproblem.start.to_vec();
    let mut solver = Nlopt::new(Algorithm::Auglag, x.len(), with_gradient(&objective), Target::Minimize, ());
    let mut inner = solver.get_local_optimizer(Algorithm::Lbfgs);
    accepted(inner.set_ftol_abs(VALUE_TOLERANCE * VALUE_TOLERANCE))?;
    accepted(inner.set_vector_storage(Some(MEMORY)))?;
    accepted(solver.set_local_optimizer(inner))?;
    if let Some(constraint) = constraint {
        accepted(solver.add_inequality_constraint(with_gradient(constraint), (), CONSTRAINT_TOLERANCE))?;
    }
    accepted(solver.set_ftol_abs(VALUE_TOLERANCE))?;
    accepted(solver.set_maxeval(MAX_EVALUATIONS))?;
    // NLopt reads zero as no limit.
    accepted(solver.set_maxtime(left.as_secs_f64().max(f64::MIN_POSITIVE)))?;
    // However it ends, it leaves its best point, and the outer method checks that.
    let _ = solver.optimize(&mut x);
    Ok(x.into())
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

fn with_gradient(function: &Quadratic) -> impl ObjFn<()> {
    |x: &[f64], gradient: Option<&mut [f64]>, (): &mut ()| {
        let x = ArrayView1::from(x);
        let product = function.quad.dot(x);
        if let Some(gradient) = gradient {
            let mut gradient = ArrayViewMut1::from(gradient);
            gradient.assign(&function.lin);
            gradient.scaled_add(2.0, &product);
        }
        x.dot(&product) + x.dot(&function.lin) + function.constant
    }
}
