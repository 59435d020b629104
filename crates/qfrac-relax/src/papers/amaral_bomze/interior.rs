//! (3.18) by the interior-point method, whole or on a face.

use super::bracket::Bracket;
use super::lifting::{Lifting, RANK_TOLERANCE};
use crate::dnn_program::{DnnProgram, inner};
use ndarray::{Array2, Axis};
use qfrac_linalg::{Failure, congruence, matmul, svd_null_space};
use qfrac_model::Monitor;

/// A face is solved until its duality gap is this part of the allowed one.
const FACE_ACCURACY: f64 = 0.02;

/// The operations, roughly, of a solve on these rows.
pub(super) fn work(lifting: &Lifting, kept: &[usize]) -> f64 {
    DnnProgram::work(kept.len(), lifting.reduced_forms.len())
}

/// Narrows the bracket by solving (3.18) where all entries of `y` but those `kept` are zero.
///
/// A face gives primal points only. Nothing is done if the bracket is settled, or the solve does not fit the limits.
pub(super) fn solve(
    lifting: &Lifting,
    kept: &[usize],
    bracket: &mut Bracket<'_>,
    memory_limit: usize,
    monitor: &Monitor,
) {
    let may_step = |bracket: &Bracket<'_>| {
        bracket.verdict().is_none()
            && monitor.stop().is_none()
            && DnnProgram::fits(kept.len(), lifting.reduced_forms.len(), memory_limit, monitor)
    };
    if !may_step(bracket) {
        return;
    }
    let Ok((face, mut program)) = on_face(lifting, kept) else { return };
    let is_whole = kept.len() == lifting.basis.nrows();
    let square_of_v = program.objective.clone();
    let mut at = program.start();
    while may_step(bracket) && program.step(&mut at).is_ok() {
        bracket.offer_primal(&congruence(at.point.view(), face.t()));
        let square = inner(square_of_v.view(), at.point.view());
        if !is_whole {
            let (v, resolution) = (square.sqrt(), FACE_ACCURACY * bracket.allowed(square.sqrt()));
            if at.gap() <= 2.0 * v * resolution && bracket.upper <= v + resolution {
                return;
            }
            continue;
        }
        let (level, weights, pairs) = program.multipliers(&at);
        let mut guess = lifting.lagrangian(&weights) - pairs.flatten();
        guess[0] -= level;
        if bracket.offer_dual(&guess, &weights).is_err() {
            return;
        }
        program.objective = &square_of_v - Array2::eye(face.ncols()) * bracket.margin(square, at.point.diag().sum());
    }
}

/// An orthonormal basis `Z` of the face, and the program for `V`, where `W = Z V Z'`.
fn on_face(lifting: &Lifting, kept: &[usize]) -> Result<(Array2<f64>, DnnProgram), Failure> {
    let count = lifting.basis.nrows();
    let dropped: Vec<_> = (0..count).filter(|row| !kept.contains(row)).collect();
    let (face, _) = svd_null_space(lifting.basis.select(Axis(0), &dropped).view(), RANK_TOLERANCE)?;
    let rows = matmul(lifting.basis.view(), face.view());
    let square = |row: usize| &rows.row(row).insert_axis(Axis(1)) * &rows.row(row);
    let program = DnnProgram {
        objective: square(count - 1),
        normaliser: square(0),
        forms: lifting.reduced_forms.iter().map(|form| congruence(form.view(), face.view())).collect(),
        rows: rows.select(Axis(0), kept),
    };
    Ok((face, program))
}
