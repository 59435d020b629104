//! Salahi and Zare (2014): bisection and Newton's method on `F(alpha) = min f1 - alpha f2`.

mod root;

use super::oriented_run::run_oriented;
use crate::one_constraint::Unfit;
use crate::{Error, InputError, Matrix, Method, Problem, Quadratic, Settings, Solution, Status};
use ndarray::{Array1, ArrayView1};
use qfrac_model::{Gap, Monitor};
pub use qfrac_relax::one_quadratic::SdoBackend;
use qfrac_relax::one_quadratic::{Pencil, SdoFailure};
use root::{EPSILON, Evaluation};

/// The error allowed in `F`, as a share of the smallest value that the method must tell from zero.
const ACCURACY: f64 = 1e-2;
/// The error allowed in `F` relative to its value, as by an interior-point code.
const RELATIVE_ACCURACY: f64 = 1e-8;

/// Problem (6) of the paper: minimise `objective` subject to `constraint <= 0`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Subproblem<'a> {
    /// `f1 - alpha f2`, with signs chosen so that the ratio is minimised and `f2` is positive.
    pub objective: Quadratic,
    /// The problem's constraint, if it has one.
    pub constraint: Option<&'a Quadratic>,
    /// The parameter.
    pub alpha: f64,
    /// The solution of the previous subproblem; zero at first.
    pub start: ArrayView1<'a, f64>,
}

/// Runs `settings.method`, which is [`Method::Bisection`] or [`Method::Newton`], with your solver of the subproblems.
///
/// `subsolver` returns its best point. No bound is claimed: the status is [`Status::Feasible`] when the paper's
/// stopping test is met, and [`Status::NumericalLimit`] when the subsolver returns `None` or an infeasible point,
/// or the iteration stalls. Limits are checked between subproblems.
///
/// ```
/// use ndarray::array;
/// use qfrac::{Method, Problem, Quadratic, Settings, papers::salahi_zare};
///
/// // x / (x + 2) on [-1, 1]: each subproblem is linear, so an end of the interval solves it.
/// let problem = Problem::builder(1)
///     .ratio(Quadratic::affine(array![1.0], 0.0), Quadratic::affine(array![1.0], 2.0))
///     .quadratic_constraint(Quadratic::new(array![[1.0]], array![0.0], -1.0))
///     .build()?;
/// let settings = Settings::default().method(Method::Newton);
/// let solution = salahi_zare::with_subsolver(&problem, &settings, |sub| Some(-sub.objective.lin.signum()))?;
/// assert_eq!(solution.objective, Some(-1.0));
/// # Ok::<(), qfrac::Error>(())
/// ```
pub fn with_subsolver(
    problem: &Problem,
    settings: &Settings,
    mut subsolver: impl FnMut(&Subproblem<'_>) -> Option<Array1<f64>>,
) -> Result<Solution, Error> {
    let _blas = qfrac_linalg::OneBlasThread::hold();
    let monitor = settings.start(problem.sense())?;
    run(problem, settings, &monitor, |subproblem, _| match subsolver(subproblem) {
        Some(x) => Ok(Evaluation::Point { x, lower: None }),
        None => Err(Unfit::Ended(Status::NumericalLimit)),
    })
}

/// Runs `settings.method` with each subproblem solved by SDO (9) and (11) on the chosen back end.
pub fn with_backend(problem: &Problem, settings: &Settings, backend: SdoBackend) -> Result<Solution, Error> {
    let _blas = qfrac_linalg::OneBlasThread::hold();
    solve(problem, settings, backend, &settings.start(problem.sense())?)
}

pub(crate) fn solve(
    problem: &Problem,
    settings: &Settings,
    backend: SdoBackend,
    monitor: &Monitor,
) -> Result<Solution, Error> {
    let one = Quadratic::constant(problem.n(), 1.0);
    run(problem, settings, monitor, |subproblem, resolution| {
        let pencil = Pencil::new(&subproblem.objective, &one, subproblem.constraint, settings.memory_limit)
            .map_err(Unfit::Ended)?;
        let gap = Gap { absolute: ACCURACY * EPSILON.min(resolution), relative: RELATIVE_ACCURACY };
        match pencil.solve(backend, None, gap, monitor) {
            Ok(pair) => match (pair.stopped, pair.x) {
                (Some(limit), _) => Err(Unfit::Ended(limit)),
                (None, Some(x)) if problem.is_feasible(x.view()) => {
                    Ok(Evaluation::Point { x, lower: Some(pair.dual.level) })
                }
                // The minimiser is too far out to compute, as it is just before `F` falls to minus infinity.
                (None, _) if pair.dual.level < 0.0 => Ok(Evaluation::MinusInfinity),
                (None, _) => Err(Unfit::Ended(Status::NumericalLimit)),
            },
            Err(SdoFailure::NoDefiniteCombination) => Ok(Evaluation::MinusInfinity),
            Err(failure) => Err(failure.into()),
        }
    })
}

/// `subsolver` is also given the size of `F` that corresponds to the gap.
fn run(
    problem: &Problem,
    settings: &Settings,
    monitor: &Monitor,
    mut subsolver: impl FnMut(&Subproblem<'_>, f64) -> Result<Evaluation, Unfit>,
) -> Result<Solution, Error> {
    if !matches!(settings.method, Method::Bisection | Method::Newton) {
        return Err(
            InputError::new("method", format!("is {}, but must be bisection or newton", settings.method)).into()
        );
    }
    run_oriented(settings.method.name(), problem, settings, monitor, |oriented| {
        let (ratio, sign) = (&problem.ratios()[0], oriented.sign);
        root::find(oriented, settings, monitor, |alpha, start| {
            let weights = [problem.sense().sign() * sign.sign, -alpha * sign.sign];
            let objective = combination([&ratio.numerator, &ratio.denominator], weights);
            let constraint = problem.quadratic_sides().first();
            let subproblem = Subproblem { objective, constraint, alpha, start: start.view() };
            subsolver(&subproblem, settings.gap().allowed(alpha) * sign.floor)
        })
    })
}

/// A weighted sum, which is sparse if both functions are.
fn combination(functions: [&Quadratic; 2], weights: [f64; 2]) -> Quadratic {
    let shape = functions[0].quad.shape();
    let entries = (0..2).flat_map(|k| functions[k].quad.entries().map(move |(i, j, q)| (i, j, weights[k] * q)));
    let quad = if functions.iter().any(|function| function.quad.as_dense().is_some()) {
        let mut dense = ndarray::Array2::zeros(shape);
        entries.for_each(|(i, j, q)| dense[[i, j]] += q);
        dense.into()
    } else {
        Matrix::sparse(shape, entries).expect("both matrices have this shape")
    };
    let lin = &functions[0].lin * weights[0] + &functions[1].lin * weights[1];
    Quadratic::new(quad, lin, weights[0] * functions[0].constant + weights[1] * functions[1].constant)
}
