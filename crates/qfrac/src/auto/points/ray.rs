//! From a point that ran away, to a ray on which the objective has no limit.

use super::task::Task;
use crate::{Certificate, Status};
use ndarray::{Array1, Array2, Axis, s};
use qfrac_bnb::local::LocalSolver;
use qfrac_linalg::null_space;

/// Forms that the direction nearly annuls, to each of these tolerances in turn, are annulled exactly.
const CLEANINGS: [f64; 4] = [1e-10, 1e-7, 1e-4, 1e-2];
/// A runaway point hugs the boundary. These parts of a central direction move it inside.
const BLENDS: [f64; 4] = [0.0, 1e-1, 1e-3, 1e-5];
/// The central direction is that of the set's part beyond this distance.
const DISTANT: f64 = 1e6;
/// An entry of a unit direction below this is rounding.
const ROUNDING: f64 = 1e-14;

/// The claim `unbounded` with its ray, if the checker accepts one.
pub fn find(task: &Task<'_>, far: &Array1<f64>) -> Option<Certificate> {
    let context = task.context;
    let unit = |v: Array1<f64>| &v / v.dot(&v).sqrt();
    let away = unit(far - &task.centre);
    let mut beyond = away.clone();
    beyond[0] = -DISTANT / far[0];
    let distant = LocalSolver::new(&context.reduction.set, &[beyond], false, context.monitor);
    let central = unit(distant.centre(Some((&task.centre + &(&away * (2.0 * DISTANT))).view())).point - &task.centre);
    BLENDS.iter().find_map(|&blend| {
        let direction = unit(&away + &(&central * blend));
        CLEANINGS.iter().find_map(|&tolerance| checked(task, far, &clean(task, &direction, tolerance)?))
    })
}

/// The slope along a ray may depend on where it starts, so several starts are tried.
fn checked(task: &Task<'_>, far: &Array1<f64>, direction: &Array1<f64>) -> Option<Certificate> {
    let context = task.context;
    let mut ray = context.reduction.direction(direction.view());
    ray.zip_mut_with(&context.reduction.scales, |d, scale| *d = if d.abs() < ROUNDING * scale { 0.0 } else { *d });
    let offset = far - &(direction * (direction.dot(&(far - &task.centre)) / direction.dot(direction)));
    [&task.centre, &offset, far].into_iter().filter_map(|w| context.feasible_point(w.view())).find_map(|start| {
        let mut claim = Certificate::new(Status::Unbounded);
        (claim.x, claim.ray) = (Some(start.to_vec()), Some(ray.slice(s![1..]).to_vec()));
        crate::verify(context.problem, &claim).is_ok().then_some(claim)
    })
}

/// Projects the direction onto the rows that it nearly annuls, and onto the kernels that it nearly lies in.
fn clean(task: &Task<'_>, direction: &Array1<f64>, tolerance: f64) -> Option<Array1<f64>> {
    let set = &task.context.reduction.set;
    let length = |v: ndarray::ArrayView1<'_, f64>| v.dot(&v).sqrt();
    let mut rows = Array2::zeros((0, set.dim()));
    for (i, row) in set.rows.rows().into_iter().enumerate() {
        if i == 0 || row.dot(direction) < tolerance * length(row.slice(s![1..])) {
            rows.push_row((&row / length(row)).view()).ok()?;
        }
    }
    let forms = set
        .quadratics
        .iter()
        .chain(task.objective.ratios.iter().flat_map(|(f, g)| [f, g]))
        .map(|form| form.matrix.slice(s![1.., ..]));
    for block in forms.chain(set.cones.iter().map(|cone| cone.matrix.view())) {
        let size = block.slice(s![.., 1..]).fold(0.0, |size: f64, v| size.hypot(*v));
        if length(block.dot(direction).view()) < tolerance * size {
            rows.append(Axis(0), (&block / size).view()).ok()?;
        }
    }
    let basis = null_space(rows.view(), Array1::zeros(rows.nrows()).view(), 1e-12).ok()?.basis;
    Some(basis.dot(&direction.dot(&basis))).filter(|cleaned| length(cleaned.view()) > 0.5)
}
