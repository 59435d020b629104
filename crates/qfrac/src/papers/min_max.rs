//! The traditional methods for min-max ratios that Amaral and Bomze (2019) review in section 2.

use super::subproblem::{Halt, Run, combination, report};
use crate::{Error, Method, Problem, Progress, Quadratic, Settings, Solution, Status};
use ndarray::Array1;
use qfrac_model::{Gap, Monitor};
use qfrac_relax::papers::convex_set::{ConvexSet, PositiveRatio};
use std::sync::Arc;

/// The share of the allowed gap that a subproblem may leave open. The rest is for the iteration.
const SUBPROBLEM_SHARE: f64 = 0.5;
/// Far from the root, `F(lambda)` is only needed to this relative accuracy.
const SUBPROBLEM_GAP: f64 = 1e-4;

/// Runs `Dinkelbach`, `DinkelbachPlain` or `MinRegret`, as the settings say.
pub(crate) fn solve(problem: &Problem, settings: &Settings, monitor: &Arc<Monitor>) -> Result<Solution, Error> {
    let (run, region) = (Run { problem, method: settings.method.name(), settings, monitor }, ConvexSet::new(problem));
    let ratios = match run.region_radius(&region).and_then(|radius| run.positive_ratios(&region, radius)) {
        Ok(ratios) => ratios,
        Err(halt) => return run.halted(halt),
    };
    let mut state = State { run, ratios, point: None, bound: f64::NEG_INFINITY, steps: 0, trace: Vec::new() };
    let ending = match settings.method {
        Method::MinRegret => state.min_regret(),
        method => state.dinkelbach(method == Method::Dinkelbach),
    };
    let status = ending.or_else(Halt::status)?;
    let status = if state.is_closed() { Status::Optimal } else { status };
    let mut solution = report(problem, state.run.method, status, state.point, state.bound);
    (solution.nodes, solution.trace) = (state.steps, state.trace);
    Ok(solution)
}

struct State<'a> {
    run: Run<'a>,
    ratios: Vec<PositiveRatio>,
    point: Option<Array1<f64>>,
    bound: f64,
    /// Subproblems solved.
    steps: u64,
    trace: Vec<Progress>,
}

impl State<'_> {
    fn largest_ratio(&self, x: &Array1<f64>) -> f64 {
        self.ratios.iter().map(|ratio| ratio.value(x.view())).fold(f64::NEG_INFINITY, f64::max)
    }

    fn value(&self) -> f64 {
        self.point.as_ref().map_or(f64::INFINITY, |x| self.largest_ratio(x))
    }

    fn is_closed(&self) -> bool {
        self.run.settings.gap().is_closed(self.value(), self.bound)
    }

    /// Solves one of the method's subproblems, unless the limit on them is reached.
    fn step(&mut self, ratios: Vec<(Quadratic, Quadratic)>, gap: Gap) -> Result<Solution, Halt> {
        if self.steps >= self.run.settings.limits().nodes {
            return Err(Halt::Status(Status::NodeLimit));
        }
        self.steps += 1;
        let solution = self.run.minimise(ratios, gap, None)?;
        if matches!(solution.status, Status::Unbounded | Status::NotAttained | Status::IllPosed) {
            return Err(self
                .run
                .unsupported("the feasible set must be compact, so that each subproblem has a solution")
                .into());
        }
        Ok(solution)
    }

    /// Takes in a subproblem's point if it is better, and a proven bound. Halts if the subproblem was cut short.
    fn absorb(&mut self, subproblem: &Solution, bound: f64) -> Result<(), Halt> {
        if let Some(x) = subproblem.x.as_ref().filter(|x| self.largest_ratio(x) < self.value()) {
            self.point = Some(x.clone());
        }
        self.bound = self.bound.max(bound);
        self.trace.push(self.run.monitor.record(self.steps, self.value(), self.bound.min(self.value())));
        match subproblem.status {
            Status::Optimal => Ok(()),
            Status::NumericalLimit if subproblem.x.is_some() => Ok(()),
            status => Err(Halt::Status(status)),
        }
    }

    /// Algorithm 1, or with `weighted` its variant that divides each term by the last point's denominator.
    ///
    /// If `max_i (f_i - lambda g_i) / w_i >= -e` everywhere, the optimum is at least `lambda - e max_i w_i / floor_i`.
    fn dinkelbach(&mut self, weighted: bool) -> Result<Status, Halt> {
        let constant = |value| Quadratic::constant(self.run.problem.n(), value);
        let (zero, one) = (constant(0.0), constant(1.0));
        let start = self.run.minimise([(zero, one.clone())], Settings::default().gap(), None)?;
        self.absorb(&start, f64::NEG_INFINITY)?;
        while let Some(x) = self.point.as_ref().filter(|_| !self.is_closed()) {
            let level = self.value();
            let (mut terms, mut leverage) = (Vec::new(), 0.0_f64);
            for ratio in &self.ratios {
                let weight = if weighted { ratio.denominator.value(x.view()) } else { 1.0 };
                terms.push((
                    combination(&ratio.numerator, -level, &ratio.denominator)?.scaled(1.0 / weight),
                    one.clone(),
                ));
                leverage = leverage.max(weight / ratio.floor);
            }
            let absolute = SUBPROBLEM_SHARE * self.run.settings.gap().allowed(level) / leverage;
            let subproblem = self.step(terms, Gap { absolute, relative: SUBPROBLEM_GAP })?;
            self.absorb(
                &subproblem,
                subproblem.bound.map_or(f64::NEG_INFINITY, |least| level + least.min(0.0) * leverage),
            )?;
            if self.value() >= level {
                break;
            }
        }
        Ok(Status::NumericalLimit)
    }

    /// Section 2.1: of the minimisers of the single ratios, the one whose largest regret is least.
    ///
    /// It is a heuristic. The largest of the single minima is a bound.
    fn min_regret(&mut self) -> Result<Status, Halt> {
        let mut minimisers = Vec::new();
        for k in 0..self.ratios.len() {
            let single = vec![(self.ratios[k].numerator.clone(), self.ratios[k].denominator.clone())];
            let subproblem = self.step(single, self.run.settings.gap())?;
            self.absorb(&subproblem, subproblem.bound.unwrap_or(f64::NEG_INFINITY))?;
            minimisers.extend(subproblem.x);
        }
        let minima: Vec<f64> = self.ratios.iter().zip(&minimisers).map(|(ratio, x)| ratio.value(x.view())).collect();
        let regret = |x: &Array1<f64>| {
            self.ratios.iter().zip(&minima).map(|(ratio, least)| ratio.value(x.view()) - least).fold(0.0, f64::max)
        };
        self.point = minimisers.into_iter().min_by(|a, b| regret(a).total_cmp(&regret(b)));
        self.trace.pop();
        self.trace.push(self.run.monitor.record(self.steps, self.value(), self.bound.min(self.value())));
        Ok(Status::Feasible)
    }
}
