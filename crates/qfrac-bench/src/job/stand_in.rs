//! NLopt's algorithms on the problem itself, in place of the MATLAB toolbox methods of Sadeghi et al.

use super::{Ending, Job, Outcome};
use anyhow::{Result, anyhow, ensure};
use ndarray::ArrayView1;
use nlopt::{Algorithm, FailState, Nlopt, ObjFn, SuccessState, Target};
use qfrac::{Problem, Status};
use std::{cell::Cell, time::Instant};

/// The evolutionary method needs a box. Free variables get this one, for every algorithm.
const BOX: f64 = 10.0;
/// The starting point is this times (1, 2, 3, ...), moved into the bounds.
const START: f64 = 0.5;
/// The step and the violation at which an algorithm stops.
const TOLERANCE: f64 = 1e-9;
/// The evolutionary method has no other dependable way to stop.
const MAX_EVALUATIONS: u32 = 50_000;
/// Central differences with this step are accurate to about 1e-10.
const DIFFERENCE_STEP: f64 = 1e-6;

/// A local or heuristic solve. `nodes` counts the objective's evaluations.
pub fn solve(problem: &Problem, algorithm: Algorithm, job: &Job) -> Result<Outcome> {
    ensure!(problem.equalities().b.is_empty(), "the NLopt stand-ins take no equalities");
    let evaluations = Cell::new(0);
    let objective = differenced(|x| problem.sense().sign() * problem.objective(x));
    let counted = |x: &[f64], gradient: Option<&mut [f64]>, data: &mut ()| {
        evaluations.set(evaluations.get() + 1);
        objective(x, gradient, data)
    };
    let mut solver = Nlopt::new(algorithm, problem.n(), counted, Target::Minimize, ());
    let rows = problem.inequalities();
    for i in 0..rows.b.len() {
        accepted(solver.add_inequality_constraint(differenced(move |x| rows.a.dot(x)[i] - rows.b[i]), (), TOLERANCE))?;
    }
    for h in problem.quadratic_sides() {
        accepted(solver.add_inequality_constraint(differenced(|x| h.value(x)), (), TOLERANCE))?;
    }
    for cone in problem.cones() {
        let excess = differenced(|x| (cone.a.dot(x) + &cone.b).pow2().sum().sqrt() - cone.c.dot(&x) - cone.d);
        accepted(solver.add_inequality_constraint(excess, (), TOLERANCE))?;
    }
    let boxed = |bounds: ArrayView1<'_, f64>| bounds.mapv(|b| if b.is_finite() { b } else { BOX.copysign(b) }).to_vec();
    let (lower, upper) = (boxed(problem.lower()), boxed(problem.upper()));
    accepted(solver.set_lower_bounds(&lower))?;
    accepted(solver.set_upper_bounds(&upper))?;
    accepted(solver.set_xtol_abs1(TOLERANCE))?;
    accepted(solver.set_maxeval(MAX_EVALUATIONS))?;
    accepted(solver.set_maxtime(job.time_limit))?;
    // NLopt seeds itself from the clock unless told otherwise.
    Nlopt::<fn(&[f64], Option<&mut [f64]>, &mut ()) -> f64, ()>::srand_seed(Some(job.instance.seed.unwrap_or(1)));

    let mut x: Vec<f64> = (0..problem.n()).map(|j| (START * (j + 1) as f64).max(lower[j]).min(upper[j])).collect();
    let start = Instant::now();
    let status = match solver.optimize(&mut x) {
        Ok((SuccessState::MaxTimeReached, _)) => Status::TimeLimit,
        Ok(_) | Err((FailState::RoundoffLimited, _)) => Status::Feasible,
        Err((state, _)) => return Ok(Outcome::without_answer(Ending::Failed, format!("NLopt: {state:?}"))),
    };
    let (nodes, seconds) = (Some(evaluations.get()), Some(start.elapsed().as_secs_f64()));
    Ok(Outcome { status: Ending::Solver(status), x: Some(x), nodes, seconds, ..Outcome::default() })
}

/// An error if NLopt refused a setting.
pub(super) fn accepted(result: nlopt::OptResult) -> Result<()> {
    result.map(drop).map_err(|state| anyhow!("NLopt refused a setting: {state:?}"))
}

/// A function with its gradient by central differences.
fn differenced(function: impl Fn(ArrayView1<'_, f64>) -> f64) -> impl ObjFn<()> {
    move |x: &[f64], gradient: Option<&mut [f64]>, (): &mut ()| {
        let moved = |j: usize, step: f64| {
            let mut x = x.to_vec();
            x[j] += step;
            function(ArrayView1::from(&x))
        };
        for (j, slope) in gradient.into_iter().flatten().enumerate() {
            *slope = (moved(j, DIFFERENCE_STEP) - moved(j, -DIFFERENCE_STEP)) / (2.0 * DIFFERENCE_STEP);
        }
        function(ArrayView1::from(x))
    }
}
