//! What the methods of Xu and Zhou, Sadeghi et al., and Amaral and Bomze have in common.

use crate::{Error, Matrix, Method, Problem, Quadratic, Settings, Solution, Status};
use ndarray::Array1;
use qfrac_model::{Gap, Monitor};
use qfrac_relax::papers::convex_set::{ConvexSet, PositiveRatio};
use std::ops::ControlFlow;
use std::sync::Arc;

/// Floors and radii only price residuals, so they need not be sharp.
const ROUGH_GAP: f64 = 0.1;
/// A least value within this of zero, relative to the function's largest coefficient, has no proven sign.
const SIGN_TOLERANCE: f64 = 1e-9;

/// Refuses a problem unless a method's assumption holds.
pub(super) fn require(holds: bool, method: &'static str, assumption: &str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Unsupported { method, assumption: assumption.into() }) }
}

/// A result from a feasible point, if there is one, and a proven lower bound on `sense * objective`.
pub(super) fn report(problem: &Problem, method: &str, status: Status, x: Option<Array1<f64>>, lower: f64) -> Solution {
    let sign = problem.sense().sign();
    let mut solution = Solution::new(status, method);
    solution.objective = x.as_ref().map(|x| problem.objective(x.view()));
    // A point that is feasible only to the tolerance can lie just beyond the bound.
    let lower = solution.objective.map_or(lower, |objective| lower.min(sign * objective));
    solution.bound = lower.is_finite().then_some(sign * lower);
    solution.x = x;
    solution
}

/// `first + factor * second`.
pub(super) fn combination(first: &Quadratic, factor: f64, second: &Quadratic) -> Result<Quadratic, Error> {
    let scaled = second.quad.entries().map(|(i, j, value)| (i, j, factor * value));
    let quad = Matrix::sparse(first.quad.shape(), first.quad.entries().chain(scaled))?;
    Ok(Quadratic::new(quad, &first.lin + factor * &second.lin, first.constant + factor * second.constant))
}

/// Why a method ends before it has a point or a bound.
pub(super) enum Halt {
    /// A limit, or proven infeasibility.
    Status(Status),
    Error(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

impl Halt {
    /// The status to report, or the error.
    pub fn status(self) -> Result<Status, Error> {
        match self {
            Self::Status(status) => Ok(status),
            Self::Error(error) => Err(error),
        }
    }
}

/// One run of a method on a problem.
pub(super) struct Run<'a> {
    pub problem: &'a Problem,
    pub method: &'static str,
    pub settings: &'a Settings,
    /// Shared, because each subproblem's callback asks it whether to stop.
    pub monitor: &'a Arc<Monitor>,
}

impl Run<'_> {
    pub fn unsupported(&self, assumption: impl Into<String>) -> Error {
        Error::Unsupported { method: self.method, assumption: assumption.into() }
    }

    /// The result of a run that halted.
    pub fn halted(&self, halt: Halt) -> Result<Solution, Error> {
        Ok(Solution::new(halt.status()?, self.method))
    }

    /// Minimises the largest of some ratios over the problem's feasible set, globally and within the run's limits.
    pub fn minimise(
        &self,
        ratios: impl IntoIterator<Item = (Quadratic, Quadratic)>,
        gap: Gap,
        node_limit: Option<u64>,
    ) -> Result<Solution, Error> {
        let builder = self.problem.same_constraints();
        let subproblem = ratios.into_iter().fold(builder, |builder, (f, g)| builder.ratio(f, g)).build()?;
        let outer = Arc::clone(self.monitor);
        let mut settings = Settings::default()
            .method(Method::Auto)
            .abs_gap(gap.absolute)
            .rel_gap(gap.relative)
            .memory_limit(self.settings.memory_limit)
            .threads(self.settings.threads)
            .on_progress(move |_| outer.stop().map_or(ControlFlow::Continue(()), |_| ControlFlow::Break(())));
        (settings.time_limit, settings.node_limit) = (self.monitor.remaining(), node_limit);
        let mut solution = crate::solve(&subproblem, &settings)?;
        if solution.status == Status::Interrupted {
            solution.status = self.monitor.stop().unwrap_or(Status::Interrupted);
        }
        Ok(solution)
    }

    /// A rough, proven lower bound on a function over the feasible set; minus infinity if there is none.
    pub fn least(&self, function: &Quadratic, node_limit: Option<u64>) -> Result<f64, Halt> {
        let coefficients = function.quad.entries().map(|entry| entry.2).chain(function.lin.iter().copied());
        let absolute = SIGN_TOLERANCE * coefficients.fold(function.constant.abs(), |most, c| most.max(c.abs()));
        let one = Quadratic::constant(self.problem.n(), 1.0);
        let solution = self.minimise([(function.clone(), one)], Gap { absolute, relative: ROUGH_GAP }, node_limit)?;
        match solution.status {
            Status::Optimal | Status::NotAttained | Status::Unbounded | Status::NumericalLimit | Status::NodeLimit => {
                Ok(solution.bound.unwrap_or(f64::NEG_INFINITY))
            }
            status => Err(Halt::Status(status)),
        }
    }

    /// The radius of the region; infinity if none was proven.
    pub fn region_radius(&self, region: &ConvexSet<'_>) -> Result<f64, Halt> {
        match region.radius(self.settings.memory_limit, self.monitor) {
            Err(Status::Unbounded | Status::NumericalLimit) => Ok(f64::INFINITY),
            radius => radius.map_err(Halt::Status),
        }
    }

    /// A proven, finite bound on `|(1, x)|` over the feasible set, given the region's.
    pub fn feasible_radius(&self, region_radius: f64) -> Result<f64, Halt> {
        if region_radius.is_finite() {
            return Ok(region_radius);
        }
        let n = self.problem.n();
        let radius =
            (-self.least(&Quadratic::new(Matrix::identity(n).scaled(-1.0), Array1::zeros(n), -1.0), None)?).sqrt();
        require(radius.is_finite(), self.method, "the feasible set must be bounded")?;
        Ok(radius)
    }

    /// The ratios, with signs such that the largest is to be minimised and every denominator is proven positive.
    pub fn positive_ratios(&self, region: &ConvexSet<'_>, region_radius: f64) -> Result<Vec<PositiveRatio>, Halt> {
        let positive = |(i, ratio): (usize, &crate::Ratio)| {
            let (sign, floor) = self.sign_and_floor(&ratio.denominator, region, region_radius)?.ok_or_else(|| {
                self.unsupported(format!("ratios[{i}].denominator must stay away from zero on the feasible set"))
            })?;
            let numerator = ratio.numerator.scaled(sign * self.problem.sense().sign());
            Ok(PositiveRatio { numerator, denominator: ratio.denominator.scaled(sign), floor })
        };
        self.problem.ratios().iter().enumerate().map(positive).collect()
    }

    /// The sign of a function on the feasible set and a positive floor on its magnitude, by the cheapest proof.
    fn sign_and_floor(
        &self,
        function: &Quadratic,
        region: &ConvexSet<'_>,
        radius: f64,
    ) -> Result<Option<(f64, f64)>, Halt> {
        let mut known = [1.0, -1.0].into_iter().map(|sign| (sign, function.scaled(sign))).collect::<Vec<_>>();
        if function.constant < 0.0 {
            known.reverse();
        }
        for (sign, signed) in &known {
            let is_sum_of_squares =
                signed.lin.iter().all(|&c| c == 0.0) && signed.quad.entries().all(|(i, j, q)| i == j && q > 0.0);
            let floor = if signed.is_affine() && !signed.is_constant() && radius.is_finite() {
                region.least(signed, radius, self.monitor)
            } else if is_sum_of_squares {
                signed.constant
            } else {
                0.0
            };
            if floor > 0.0 {
                return Ok(Some((*sign, floor)));
            }
        }
        for (sign, signed) in &known {
            let floor = self.least(signed, None)?;
            if floor > 0.0 {
                return Ok(Some((*sign, floor)));
            }
        }
        Ok(None)
    }
}
