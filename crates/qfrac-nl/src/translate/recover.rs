//! From the problem's solution to the model's, which is checked against the model's own expressions.

use super::Translation;
use super::expand::Divisor;
use qfrac_model::{FEASIBILITY_TOLERANCE, Gap, Solution, Status};

/// Within this distance of a divisor's zero, a row that was multiplied by it says little about the constraint.
const NEAR_ZERO: f64 = 100.0 * FEASIBILITY_TOLERANCE;
/// A value of the model may differ from the problem's by this share, through the tolerance on the rows between them.
const AGREEMENT: f64 = 10.0 * FEASIBILITY_TOLERANCE;

impl Translation {
    /// The solution in the model's variables. The gaps are those that it was solved to.
    ///
    /// The model is evaluated at the point. If it is undefined there, a claim becomes `ill_posed`. If its objective
    /// belies the claim, that becomes `numerical_limit`. The certificate, which is for the problem, is then dropped.
    pub fn recover(&self, mut solution: Solution, rel_gap: f64, abs_gap: f64) -> Solution {
        let Some(x) = solution.x.take().filter(|x| x.len() == self.sources.len()) else { return solution };
        let extended = self.point(&x.to_vec());
        let x = &extended[..self.model.variables.len()];
        let values = self.model.graph.values(x);
        solution.x = Some(x.to_vec().into());

        let vanishing = self.divisors.iter().find(|divisor| is_near_zero(divisor, &extended, &values));
        match vanishing.map(|divisor| self.describe(divisor)) {
            divisor if solution.status == Status::IllPosed => {
                let causes = divisor.map(|divisor| format!("{divisor} is zero at x")).into_iter();
                solution.message = causes.chain(solution.message.take()).reduce(|first, more| first + "; " + &more);
            }
            Some(divisor) if !self.holds(&values) => withdraw_point(&mut solution, &divisor),
            _ => {
                self.restate(&mut solution, values[self.model.objective], Gap { absolute: abs_gap, relative: rel_gap })
            }
        }
        solution
    }

    /// The model's variables and the atoms at a point of the problem.
    pub(super) fn point(&self, x: &[f64]) -> Vec<f64> {
        let mut own = vec![0.0; self.model.variables.len()];
        let count = own.len();
        self.sources.iter().zip(x).filter(|&(&j, _)| j < count).for_each(|(&j, &value)| own[j] = value);
        // No atom depends on an eliminated variable.
        let mut extended = self.atoms.extended(own);
        for eliminated in self.eliminated.iter().rev() {
            extended[eliminated.variable] = eliminated.value.value(&extended);
        }
        extended
    }

    /// Whether the objective has a value, and the constraints hold as the model writes them.
    fn holds(&self, values: &[f64]) -> bool {
        let mut constraints = self.model.constraints.iter();
        values[self.model.objective].is_finite()
            && constraints.all(|constraint| {
                let value = values[constraint.body];
                let parts = self.model.graph.nodes[constraint.body].operands().iter().map(|&part| values[part].abs());
                let slack = AGREEMENT * parts.fold(value.abs().max(1.0), f64::max);
                constraint.lower - slack <= value && value <= constraint.upper + slack
            })
    }

    /// Gives the solution the model's own objective at its point, and withdraws what that contradicts.
    fn restate(&self, solution: &mut Solution, value: f64, gap: Gap) {
        let Some(stated) = solution.objective else { return };
        let sign = self.model.sense.sign();
        let slack = FEASIBILITY_TOLERANCE + AGREEMENT * stated.abs();
        let lead = solution.bound.map_or(f64::INFINITY, |bound| sign * (value - bound));
        let needs_gap = solution.status == Status::Optimal;
        if lead >= 0.0 && (!needs_gap || lead <= gap.allowed(value)) {
            solution.objective = Some(value);
        } else if value.is_nan() || (value - stated).abs() > slack && !(-slack..0.0).contains(&lead) {
            solution.objective = Some(value).filter(|value| value.is_finite());
            solution.bound = solution.bound.filter(|_| lead >= 0.0);
            solution.certificate = None;
            if solution.status.is_conclusive() {
                solution.status = Status::NumericalLimit;
            }
            solution.message = Some(format!(
                "the model's objective at x is {value}, but multiplied out it is {stated}; \
                 move the origin nearer to the data, or rescale the variables"
            ));
        }
    }
}

fn is_near_zero(divisor: &Divisor, extended: &[f64], values: &[f64]) -> bool {
    values[divisor.node].abs() <= NEAR_ZERO * divisor.polynomial.slope(extended)
}

/// The point is none of the model's. The bound still holds, since the problem has all points that the model has.
fn withdraw_point(solution: &mut Solution, divisor: &str) {
    solution.objective = None;
    solution.certificate = None;
    if solution.status.is_conclusive() {
        solution.status = Status::IllPosed;
        solution.message = Some(format!(
            "{divisor} is zero at the best point, where the model is undefined; add a constraint that keeps it from zero"
        ));
    } else {
        solution.x = None;
        if solution.status == Status::Feasible {
            solution.status = Status::NumericalLimit;
        }
        solution.message = Some(format!("{divisor} is zero at the best point found, so there is no point to give"));
    }
}
