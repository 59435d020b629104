//! One ratio under at most one quadratic constraint, as `auto` and the papers' methods share it.

use crate::features::{self, Feature};
use crate::{Error, Problem, Settings, Solution, Status};
use ndarray::Array1;
use qfrac_model::{Gap, Monitor};
use qfrac_relax::one_quadratic::{Pencil, SdoBackend, SdoFailure, SdoSolution, SignProof};

/// Why a problem was not solved.
pub(crate) enum Unfit {
    /// This assumption fails.
    Assumption(&'static str),
    /// The problem is infeasible, or a limit was reached.
    Ended(Status),
}

impl Unfit {
    /// The status to report, or the error of `method`.
    pub fn status(self, method: &'static str) -> Result<Status, Error> {
        match self {
            Self::Assumption(assumption) => Err(Error::Unsupported { method, assumption: assumption.into() }),
            Self::Ended(status) => Ok(status),
        }
    }
}

impl From<SdoFailure> for Unfit {
    fn from(failure: SdoFailure) -> Self {
        match failure {
            SdoFailure::Stopped(limit) => Self::Ended(limit),
            SdoFailure::NoInterior => Self::Assumption("no point meets the constraint strictly"),
            SdoFailure::NoDefiniteCombination => Self::Assumption(
                "no combination of the objective and the constraint is positive definite; it may be unbounded",
            ),
        }
    }
}

const ACCEPTS: [Feature; 1] = [Feature::QuadraticConstraint];

/// A problem of this shape, with the proof of its denominator's sign.
pub(crate) struct Oriented<'a> {
    pub problem: &'a Problem,
    pub sign: SignProof,
    pencil: Pencil,
}

impl<'a> Oriented<'a> {
    pub fn new(problem: &'a Problem, settings: &Settings, monitor: &Monitor) -> Result<Self, Unfit> {
        features::beyond(problem, &ACCEPTS).map_or(Ok(()), |feature| Err(Unfit::Assumption(feature.refusal())))?;
        let (ratio, constraint) = (&problem.ratios()[0], problem.quadratic_sides().first());
        let mut pencil = Pencil::new(&ratio.numerator, &ratio.denominator, constraint, settings.memory_limit)
            .map_err(Unfit::Ended)?;
        if pencil.is_infeasible() {
            return Err(Unfit::Ended(Status::Infeasible));
        }
        let sign = pencil.prove_sign(monitor).map_err(|failure| match failure {
            SdoFailure::Stopped(limit) => Unfit::Ended(limit),
            _ => Unfit::Assumption("the denominator could not be shown to stay away from zero on the feasible set"),
        })?;
        pencil.orient(problem.sense().sign() * sign.sign, sign.sign);
        Ok(Self { problem, sign, pencil })
    }

    /// Solves the semidefinite pair of the ratio.
    pub fn solve_pair(&self, backend: SdoBackend, gap: Gap, monitor: &Monitor) -> Result<SdoSolution, Unfit> {
        Ok(self.pencil.solve(backend, Some(&self.sign), gap, monitor)?)
    }

    /// The result with the point `x`, if it is feasible, and the proven lower bound on `sense * objective`.
    pub fn conclude(
        &self,
        method: &str,
        x: Option<Array1<f64>>,
        lower: f64,
        stopped: Option<Status>,
        gap: Gap,
    ) -> Solution {
        let sense = self.problem.sense().sign();
        let mut solution = Solution::new(stopped.unwrap_or(Status::NumericalLimit), method);
        solution.x = x.filter(|x| self.problem.is_feasible(x.view()));
        solution.objective = solution.x.as_ref().map(|x| self.problem.objective(x.view()));
        let value = solution.objective.map_or(f64::INFINITY, |objective| sense * objective);
        solution.bound = lower.is_finite().then(|| sense * lower.min(value));
        if gap.is_closed(value, lower) {
            solution.status = Status::Optimal;
        }
        solution
    }
}
