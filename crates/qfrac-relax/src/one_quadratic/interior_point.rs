//! The back end on Clarabel.

use super::{DualPoint, Pencil, SdoFailure, SdoSolution, decompose};
use crate::conic::{Hint, Program, Row, refusal};
use ndarray::{Array1, Array2, ArrayView1, Axis};
use qfrac_model::Monitor;

/// Near the best that Clarabel reaches on these programs.
const TOLERANCE: f64 = 1e-10;
/// Eigenvalues of `X` below this share of the largest are left by the barrier, and do not count as rank.
const RANK_TOLERANCE: f64 = 1e-6;
/// Clarabel's dual point is moved towards the interior by shares from ten to minus this power.
const FINEST_RETREAT: i32 = 13;

pub(super) fn solve(pencil: &Pencil, interior: DualPoint, monitor: &Monitor) -> Result<SdoSolution, SdoFailure> {
    let order = pencil.family.order();
    if let Some(limit) = refusal(order * (order + 1) / 2, 2, pencil.memory_limit, monitor) {
        return Err(SdoFailure::Stopped(limit));
    }
    let norms = pencil.norms.map(|norm| if norm > 0.0 { norm } else { 1.0 });
    let [f, g, h] = [0, 1, 2].map(|k| pencil.dense(k) / norms[k]);
    let mut program = Program::new([-1.0, 0.0]);
    program.tolerance = TOLERANCE;
    program.nonnegative([Row::new([(1, 1.0)], 0.0)]);
    let rows = program.semidefinite(order, |i, j| Row::new([(0, -g[[i, j]]), (1, h[[i, j]])], f[[i, j]]));
    let answer = program.solve(monitor);

    let claimed = DualPoint { level: answer.x[0] * norms[0] / norms[1], multiplier: answer.x[1] * norms[0] / norms[2] };
    let retreats = (1..=FINEST_RETREAT).rev().map(|power| claimed.towards(interior, 0.1_f64.powi(power)));
    let dual = retreats.into_iter().find(|point| pencil.factor(point.weights()).is_ok()).unwrap_or(interior);
    let stopped = match answer.hint {
        Hint::Stopped(limit) => Some(limit),
        _ => None,
    };
    let z = rank_one_solution(answer.matrix(&rows), &g, &h);
    let x = z.and_then(|z| Pencil::point(z.view(), pencil.sizes(interior.weights()).view()));
    Ok(SdoSolution { x, dual, interior, converged: answer.hint == Hint::Solved, stopped })
}

/// The term of the decomposition of `X` with the largest denominator, which keeps it clear of infinity.
fn rank_one_solution(matrix: Array2<f64>, g: &Array2<f64>, h: &Array2<f64>) -> Option<Array1<f64>> {
    let eigen = qfrac_linalg::eigh(matrix.view()).ok()?;
    let largest = *eigen.values.last()?;
    let counted: Vec<_> = (0..matrix.nrows()).filter(|&k| eigen.values[k] > RANK_TOLERANCE * largest).collect();
    let factor = eigen.vectors.select(Axis(1), &counted) * eigen.values.select(Axis(0), &counted).sqrt();
    let terms = decompose(factor, h.view());
    let merit = |z: &ArrayView1<'_, f64>| g.dot(z).dot(z) * z[0].abs();
    let z = terms.columns().into_iter().max_by(|a, b| merit(a).total_cmp(&merit(b)))?;
    // One Newton step removes what the barrier and the dropped eigenvalues left of the constraint.
    let normal = h.dot(&z);
    let excess = normal.dot(&z);
    Some(if excess > 0.0 { &z - &normal * (0.5 * excess / normal.dot(&normal)) } else { z.to_owned() })
}
