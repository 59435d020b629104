//! Checks an answer against the problem's data, whoever gave it.

use super::{Ending, Job, Outcome, Solver};
use anyhow::{Result, ensure};
use ndarray::ArrayView1;
use qfrac::{FEASIBILITY_TOLERANCE, Problem, Status};
use qfrac_linalg::{Cholesky, congruence, null_space};

/// Other solvers meet each row of their own model to 1e-6, and a ratio spans several rows.
pub const OUTSIDE_TOLERANCE: f64 = 1e-5;
/// Relative rounding between two evaluations of an objective.
const ROUNDING: f64 = 1e-9;
/// The rank tolerance for the generated equalities, which have full rank.
const RANK_TOLERANCE: f64 = 1e-10;

#[derive(Clone, Copy)]
struct Tolerances {
    feasibility: f64,
    rounding: f64,
    integrality: f64,
}

/// qfrac promises exact whole numbers.
const OURS: Tolerances = Tolerances { feasibility: FEASIBILITY_TOLERANCE, rounding: ROUNDING, integrality: 0.0 };
const THEIRS: Tolerances =
    Tolerances { feasibility: OUTSIDE_TOLERANCE, rounding: OUTSIDE_TOLERANCE, integrality: OUTSIDE_TOLERANCE };

/// Recomputes the objective and the violation, and marks a false claim as rejected.
pub fn recheck(outcome: &mut Outcome, problem: &Problem, job: &Job, solver: Solver) {
    let checked = match solver {
        Solver::Qfrac(_) => check(outcome, problem, job, OURS),
        Solver::Bound(_) | Solver::Grid => Ok(()),
        Solver::Peer(_) if outcome.estimate.is_some() => Ok(()),
        _ => check(outcome, problem, job, THEIRS),
    };
    if let Err(why) = checked {
        outcome.message = Some(format!("claimed {}, but {why}", outcome.status));
        (outcome.status, outcome.objective, outcome.bound) = (Ending::Rejected, None, None);
    }
}

fn check(outcome: &mut Outcome, problem: &Problem, job: &Job, tolerances: Tolerances) -> Result<()> {
    let Tolerances { feasibility, rounding, integrality } = tolerances;
    if let Some(x) = &mut outcome.x {
        ensure!(x.len() == problem.n(), "the point has {} entries for {} variables", x.len(), problem.n());
        round_integers(x, problem, integrality)?;
    }
    let Some(x) = outcome.x.as_deref().map(ArrayView1::from) else {
        ensure!(!outcome.is_optimal() && outcome.objective.is_none(), "there is no point");
        return Ok(());
    };
    let violation = problem.violation(x);
    outcome.violation = Some(violation.relative).filter(|v| v.is_finite());
    let (kind, index, relative) = (violation.kind, violation.index, violation.relative);
    ensure!(relative <= feasibility, "the point violates {kind}[{index}] by {relative:.1e}");
    if outcome.status == Ending::Solver(Status::IllPosed) {
        return Ok(());
    }

    let value = problem.objective(x);
    ensure!(value.is_finite(), "the objective at the point is {value}");
    let slack = rounding * value.abs().max(1.0);
    if let Some(claimed) = outcome.objective.replace(value) {
        ensure!((claimed - value).abs() <= slack, "the objective at the point is {value}, not {claimed}");
    }
    let gap = outcome.bound.map_or(f64::INFINITY, |bound| problem.sense().sign() * (value - bound));
    // A point that is feasible only to the tolerance may be that much better than the optimum.
    ensure!(
        gap >= -slack.max(feasibility * value.abs().max(1.0)),
        "the bound is {:.1e} beyond the point's value",
        -gap
    );
    ensure!(!outcome.is_optimal() || gap <= job.allowed_gap(value) + slack, "the gap is {gap:.1e}");
    Ok(())
}

/// The constraints are then checked at the whole numbers, so that nothing leaks through a big-M.
fn round_integers(x: &mut [f64], problem: &Problem, tolerance: f64) -> Result<()> {
    for &j in problem.integer() {
        ensure!((x[j] - x[j].round()).abs() <= tolerance, "the integer variable {j} is {}", x[j]);
        x[j] = x[j].round();
    }
    Ok(())
}

/// Whether `f - level g` of the first ratio is strictly convex on the equalities' null space.
pub fn is_convex_at(problem: &Problem, level: f64) -> Option<bool> {
    let (ratio, rows) = (&problem.ratios()[0], problem.equalities());
    let form = ratio.numerator.quad.to_dense() - ratio.denominator.quad.to_dense() * level;
    let basis = null_space(rows.a.to_dense().view(), rows.b.view(), RANK_TOLERANCE).ok()?.basis;
    Some(Cholesky::new(congruence((&form + &form.t()).view(), basis.view())).is_some())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::job::Instance;
    use ndarray::array;
    use qfrac::{Method, Quadratic};

    /// The status after rechecking a claim to have minimised `x` over `x >= 1`.
    fn rechecked(x: f64, objective: f64, bound: f64) -> Ending {
        let ratio = Problem::builder(1).ratio(Quadratic::affine(array![1.0], 0.0), Quadratic::constant(1, 1.0));
        status_on(&ratio.lower_all(1.0).build().unwrap(), x, objective, bound)
    }

    fn status_on(problem: &Problem, x: f64, objective: f64, bound: f64) -> Ending {
        status_by(Solver::Qfrac(Method::Auto), problem, vec![x], objective, bound)
    }

    fn status_by(solver: Solver, problem: &Problem, x: Vec<f64>, objective: f64, bound: f64) -> Ending {
        let job = Job {
            instance: Instance::default(),
            method: "auto".into(),
            threads: 1,
            time_limit: 1.0,
            abs_gap: 1e-4,
            rel_gap: 0.0,
            repeat_under: 0.0,
        };
        let (status, objective, bound) = (Ending::Solver(Status::Optimal), Some(objective), Some(bound));
        let mut outcome = Outcome { status, objective, bound, x: Some(x), ..Outcome::default() };
        recheck(&mut outcome, problem, &job, solver);
        outcome.status
    }

    #[test]
    fn only_a_true_claim_passes() {
        assert_eq!(rechecked(1.0, 1.0, 0.99995), Ending::Solver(Status::Optimal));
        assert_eq!(rechecked(0.9, 0.9, 0.9), Ending::Rejected, "infeasible point");
        assert_eq!(rechecked(1.1, 1.0, 1.0), Ending::Rejected, "wrong objective");
        assert_eq!(rechecked(1.0, 1.0, 1.01), Ending::Rejected, "bound above a feasible value");
        assert_eq!(rechecked(1.0, 1.0, 0.9), Ending::Rejected, "open gap");
    }

    #[test]
    fn integers_are_whole_and_a_big_m_does_not_leak() {
        let text = r#"{"format": 2, "n": 2, "ratios": [{"numerator": {}}], "integer": [1],
            "inequalities": {"A": [[1, -1e9]], "b": [0]}}"#;
        let problem = Problem::from_json(text).unwrap();
        let passes = |solver, x: [f64; 2]| status_by(solver, &problem, x.to_vec(), 0.0, 0.0) != Ending::Rejected;
        let (ours, peer) = (Solver::Qfrac(Method::Auto), Solver::Peer("scip"));
        assert!(passes(ours, [1.0, 1.0]) && !passes(ours, [1.0, 1.0 + 1e-12]));
        assert!(passes(peer, [1.0, 1.0 + 1e-6]) && !passes(peer, [1.0, 0.5]));
        assert!(!passes(peer, [100.0, 1e-6]), "the row is broken where the binary is 0");
    }

    #[test]
    fn a_sum_is_no_maximum_and_a_point_must_be_in_the_domain() {
        let text = r#"{"format": 2, "n": 1, "combine": "sum", "domain": "positive",
            "ratios": [{"numerator": {"const": 4}, "denominator": {"lin": [1]}}, {"numerator": {"lin": [1]}}]}"#;
        let claims = [(2.0, 4.0), (2.0, 2.0), (-2.0, -4.0)];
        let statuses = claims.map(|(x, value)| status_on(&Problem::from_json(text).unwrap(), x, value, value));
        assert_eq!(statuses, [Ending::Solver(Status::Optimal), Ending::Rejected, Ending::Rejected]);
    }

    #[test]
    fn a_quadratic_equality_is_checked_from_both_sides() {
        let text = r#"{"n": 1, "ratios": [{"numerator": {}}], "quadratic_equalities": [{"quad": [[1]], "const": -1}]}"#;
        let statuses = [0.9, 1.0, 1.1].map(|x| status_on(&Problem::from_json(text).unwrap(), x, 0.0, 0.0));
        assert_eq!(statuses, [Ending::Rejected, Ending::Solver(Status::Optimal), Ending::Rejected]);
    }
}
