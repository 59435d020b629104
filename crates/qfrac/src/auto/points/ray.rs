//! From a point that ran away, to a ray on which the objective has no limit.

use super::Finder;
use crate::{Certificate, Status};
use ndarray::{Array1, Array2, Axis, s};
use qfrac_bnb::local::LocalSolver;
use qfrac_linalg::{norm, null_space};

/// Forms that the direction nearly annuls, to each of these tolerances in turn, are annulled exactly.
const CLEANINGS: [f64; 4] = [1e-10, 1e-7, 1e-4, 1e-2];
/// A runaway point hugs the boundary. These parts of a central direction move it inside.
const BLENDS: [f64; 4] = [0.0, 1e-1, 1e-3, 1e-5];
/// The central direction is that of the set's part beyond this distance.
const DISTANT: f64 = 1e6;
/// An entry of a unit direction below this is rounding.
const ROUNDING: f64 = 1e-14;

/// The claim `unbounded` with its ray, if the checker accepts one.
pub fn find(finder: &Finder<'_>, far: &Array1<f64>) -> Option<Certificate> {
    let context = finder.context;
    let unit = |v: Array1<f64>| &v / norm(&v);
    let away = unit(far - &finder.centre);
    let mut beyond = away.clone();
    beyond[0] = -DISTANT / far[0];
    let distant = LocalSolver::new(&context.reduction.set, &[beyond], false, context.monitor);
    let central =
        unit(distant.centre(Some((&finder.centre + &(&away * (2.0 * DISTANT))).view())).point - &finder.centre);
    BLENDS.iter().find_map(|&blend| {
        let direction = unit(&away + &(&central * blend));
        CLEANINGS.iter().find_map(|&tolerance| checked(finder, far, &clean(finder, &direction, tolerance)?))
    })
}

/// A direction of `w` as one of the original's variables.
pub fn original_direction(finder: &Finder<'_>, direction: &Array1<f64>) -> Array1<f64> {
    let reduction = &finder.context.reduction;
    let mut ray = reduction.direction((direction / norm(direction)).view());
    ray.zip_mut_with(&reduction.scales, |d, scale| *d = if d.abs() < ROUNDING * scale { 0.0 } else { *d });
    finder.context.presolved.direction(&reduction.point(finder.centre.view()), ray.slice(s![1..]).to_owned())
}

/// The slope along a ray may depend on where it starts, so several starts are tried.
fn checked(finder: &Finder<'_>, far: &Array1<f64>, direction: &Array1<f64>) -> Option<Certificate> {
    let context = finder.context;
    let ray = Some(original_direction(finder, direction)).filter(|ray| ray.iter().all(|entry| entry.is_finite()))?;
    context.monitor.stop().is_none().then_some(())?;
    let offset = far - &(direction * (direction.dot(&(far - &finder.centre)) / direction.dot(direction)));
    [&finder.centre, &offset, far].into_iter().filter_map(|w| context.feasible_point(w.view())).find_map(|start| {
        let mut claim = Certificate::new(Status::Unbounded);
        (claim.x, claim.ray) = (Some(start.to_vec()), Some(ray.to_vec()));
        crate::verify(context.presolved.original, &claim).is_ok().then_some(claim)
    })
}

/// Projects the direction onto the rows that it nearly annuls, and onto the kernels that it nearly lies in.
fn clean(finder: &Finder<'_>, direction: &Array1<f64>, tolerance: f64) -> Option<Array1<f64>> {
    let set = &finder.context.reduction.set;
    let mut rows = Array2::zeros((0, set.dim()));
    for (i, row) in set.rows.rows().into_iter().enumerate() {
        if i == 0 || row.dot(direction) < tolerance * norm(row.slice(s![1..])) {
            rows.push_row((&row / norm(row)).view()).ok()?;
        }
    }
    let forms = set
        .quadratics
        .iter()
        .chain(finder.objective.ratios.iter().flat_map(|(f, g)| [f, g]))
        .map(|form| form.matrix.slice(s![1.., ..]));
    for block in forms.chain(set.cones.iter().map(|cone| cone.matrix.view())) {
        let size = norm(block.slice(s![.., 1..]));
        if norm(block.dot(direction).view()) < tolerance * size {
            rows.append(Axis(0), (&block / size).view()).ok()?;
        }
    }
    let basis = null_space(rows.view(), Array1::zeros(rows.nrows()).view(), 1e-12).ok()?.basis;
    Some(basis.dot(&direction.dot(&basis))).filter(|cleaned| norm(cleaned.view()) > 0.5)
}
