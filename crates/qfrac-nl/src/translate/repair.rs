//! A point of the model in place of one where it divides by zero, as it does in the quality of a blend that is not made.

use super::Translation;
use super::build::Columns;
use super::polynomial::{ONE, Polynomial};
use qfrac_model::{Gap, InputError, Problem, Solution, Status};
use std::collections::HashSet;

/// Distances from the divisors' zeros. The first is clear of the tolerance, and the last within the default gap.
const MARGINS: [f64; 4] = [1e-4, 1e-6, 1e-7, 1e-9];

impl Translation {
    /// For a solution of the problem that claims an optimum or a ray where the model is undefined: the same claim at
    /// a point where it is defined, if `solver` finds one. That point is within the gaps of the same bound.
    ///
    /// The solver is given the problem with its divisors kept from zero, and should use much smaller gaps.
    /// The certificate gets the new point, and is not checked here.
    pub fn repair(
        &self,
        solution: &Solution,
        rel_gap: f64,
        abs_gap: f64,
        solver: &dyn Fn(&Problem) -> Option<Solution>,
    ) -> Option<Solution> {
        let is_claim = matches!(solution.status, Status::Optimal | Status::Unbounded);
        if !is_claim || self.recover(solution.clone(), rel_gap, abs_gap).status != Status::IllPosed {
            return None;
        }
        let gap = Gap { absolute: abs_gap, relative: rel_gap };
        let sides: &[f64] = if self.signs.iter().all(Option::is_some) { &[1.0] } else { &[1.0, -1.0] };
        let mut attempts = MARGINS.into_iter().flat_map(|margin| sides.iter().map(move |&side| (margin, side)));
        attempts.find_map(|(margin, side)| {
            let found = solver(&self.clear_of_zeros(solution, margin, side).ok()?)?;
            let candidate =
                if solution.status == Status::Unbounded { found } else { self.moved(solution, found, gap)? };
            let holds = self.recover(candidate.clone(), rel_gap, abs_gap).status == solution.status;
            holds.then_some(candidate)
        })
    }

    /// The optimal solution with another one's point, if that closes the gap too.
    fn moved(&self, optimal: &Solution, other: Solution, gap: Gap) -> Option<Solution> {
        let (x, objective, sign) = (other.x?, other.objective?, self.model.sense.sign());
        let mut moved = optimal.clone();
        if let Some(certificate) = &mut moved.certificate {
            (certificate.x, certificate.objective) = (Some(x.to_vec()), Some(objective));
        }
        (moved.x, moved.objective) = (Some(x), Some(objective));
        gap.is_closed(sign * objective, sign * optimal.bound?).then_some(moved)
    }

    /// The problem with each divisor about `margin` from zero. One of unknown sign keeps the sign that it has at the
    /// solution, or goes to `side` if it vanishes there.
    fn clear_of_zeros(&self, solution: &Solution, margin: f64, side: f64) -> Result<Problem, InputError> {
        let columns = Columns::new(self.sources.clone(), self.atoms.end());
        let point = self.point(&solution.x.iter().flatten().copied().collect::<Vec<_>>());
        let (mut builder, mut seen) = (self.problem.to_builder(), HashSet::new());
        for (divisor, sign) in self.divisors.iter().map(|divisor| &divisor.polynomial).zip(&self.signs) {
            if sign.is_some_and(|sign| sign.strict) || !columns.has_all(divisor) || !seen.insert(divisor.key()) {
                continue;
            }
            let (least, value) = (least_size(divisor, margin), divisor.value(&point));
            let factor = sign.map_or(if value.abs() > least { value.signum() } else { side }, |sign| sign.factor);
            let shortfall = divisor.clone().scaled(-factor).shifted(least);
            builder = if shortfall.degree() < 2 {
                let (a, b) = columns.rows(&[&shortfall])?;
                builder.inequalities(a, -b)
            } else {
                builder.quadratic_constraint(columns.function(&shortfall)?)
            };
        }
        builder.build()
    }
}

/// About the size of a polynomial at this distance from a zero.
fn least_size(polynomial: &Polynomial, distance: f64) -> f64 {
    let terms = polynomial.terms().filter(|&((i, _), _)| i != ONE);
    terms.map(|((_, j), weight)| weight.abs() * distance * if j == ONE { 1.0 } else { distance }).fold(0.0, f64::max)
}
