//! Where local searches start.

use ndarray::{Array1, ArrayView1, s};
use qfrac_linalg::{Cholesky, eigh, norm};
use qfrac_relax::lifted::{FeasibleCone, Objective};

/// The reach of a search that only has to find the multipliers of its start.
pub const IN_PLACE: f64 = 1e-9;
/// A unit vector whose `t` entry is below this is taken for a direction.
const AT_INFINITY: f64 = 1e-4;
/// An eigenvalue this close to the least, relative to the spectrum, equals it.
const SAME_EIGENVALUE: f64 = 1e-12;
/// A unit eigenvector with a smaller `t` entry than this is no point.
const LEAST_HEIGHT: f64 = 1e-9;

/// With only equalities and a definite denominator: the least eigenvector, turned as far towards `t` as it goes.
pub fn eigenvector(set: &FeasibleCone, objective: &Objective) -> Option<Array1<f64>> {
    let ([(f, g)], true) = (&objective.ratios[..], set.is_whole_space()) else { return None };
    let factor = Cholesky::new(g.matrix.clone())?;
    let mut eigen = eigh(factor.whiten(f.matrix.view()).view()).ok()?;
    let tolerance = SAME_EIGENVALUE * eigen.values.fold(0.0, |size: f64, value| size.max(value.abs()));
    let count = eigen.values.iter().take_while(|&&value| value <= eigen.values[0] + tolerance).count();
    let mut vectors = eigen.vectors.slice_mut(s![.., ..count]);
    factor.backward(vectors.view_mut());
    let vector = vectors.dot(&vectors.row(0));
    (vector[0].abs() > LEAST_HEIGHT * norm(&vector)).then_some(vector)
}

/// The point with `t = 1` on the line through `w`, or a far point in its direction if `w` is at infinity.
pub fn on_slice(set: &FeasibleCone, w: ArrayView1<'_, f64>) -> Array1<f64> {
    let cone_axes: f64 = set.cones.iter().map(|cone| cone.matrix.row(0).dot(&w) / cone.size).sum();
    let side = ((set.rows.dot(&w) / &set.row_sizes).sum() + cone_axes).signum();
    let (height, first) = ((side * w[0]).max(AT_INFINITY * norm(w)), set.rows[[0, 0]].recip());
    let mut point = &w * (side * first / height);
    point[0] = first;
    point
}

/// Whether `w` is a point, and not the stand-in for a direction that [`on_slice`] gives.
pub fn is_finite(w: &Array1<f64>) -> bool {
    norm(w) * AT_INFINITY < 0.5 * w[0]
}
