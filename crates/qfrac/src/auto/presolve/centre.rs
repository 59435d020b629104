//! The choice of an origin. Around a distant one, a problem's own terms cancel and leave few digits.

use super::scaling::{Sizes, functions};
use crate::{Linear, Problem};
use ndarray::{Array1, Array2, Axis, concatenate};
use qfrac_linalg::{least_squares, norm};
use qfrac_verify::rules::shifted;

/// The centre is a dense least-squares fit. It is sought up to this many operations,
const MAX_WORK: f64 = 1e8;
/// and only if some variable's size is at least this.
const DISTANT: f64 = 16.0;
/// The centre is kept if the variables' sizes around it are smaller by this many powers of two.
const WORTHWHILE: f64 = 4.0;
/// Where many planes meet at the origin, the fit's error alone makes the sizes around it small. So an entry must lie
/// this many of those sizes from zero, and one of them this share of its old size.
const LEAST_STEPS: f64 = 4.0;
const LEAST_SHARE: f64 = 1e-2;
/// Keeps the fit from following rounding along flat directions.
const RIDGE: f64 = 1e-7;
/// Reweighting lets the fit ignore the planes that lie far from the others, up to this ratio of weights.
const REWEIGHTINGS: usize = 3;
const LEAST_WEIGHT: f64 = 1e-3;

/// A new origin.
pub struct Origin {
    pub point: Array1<f64>,
    /// The scales around the old origin, unless only fixed variables move.
    scales: Option<Array1<f64>>,
}

impl Origin {
    /// The variables' sizes in the shifted problem.
    pub fn sizes(&self, moved: &Problem) -> Sizes {
        self.scales.as_ref().map_or_else(|| Sizes::of(moved), |scales| Sizes::around(moved, scales))
    }
}

/// The given point or else the centre of the data, with each fixed variable at its value; `None` if that is zero.
pub fn origin(problem: &Problem, sizes: &Sizes, around: Option<&Array1<f64>>) -> Option<Origin> {
    let mut origin = match around {
        Some(x) => Some(Origin { point: x.clone(), scales: Some(sizes.rough()) }),
        None => worthwhile_centre(problem, sizes),
    }
    .unwrap_or(Origin { point: Array1::zeros(problem.n()), scales: None });
    for (j, (&lower, &upper)) in problem.lower().iter().zip(problem.upper()).enumerate() {
        if lower == upper {
            origin.point[j] = lower;
        }
    }
    let is_usable = origin.point.iter().all(|entry| entry.is_finite());
    (is_usable && origin.point.iter().any(|&entry| entry != 0.0)).then_some(origin)
}

/// The centre, rounded to the sizes around it. Whole data then stay whole, and the constants still tell the sizes.
fn worthwhile_centre(problem: &Problem, sizes: &Sizes) -> Option<Origin> {
    let scales = sizes.rough();
    let n = problem.n() as f64;
    let rows = problem.equalities().b.len() + problem.inequalities().b.len();
    let rows = rows + problem.cones().iter().map(|cone| cone.b.len()).sum::<usize>();
    let work = n * n * (rows as f64 + n * (3 + functions(problem).count()) as f64);
    if work > MAX_WORK || scales.iter().all(|&scale| scale < DISTANT) {
        return None;
    }
    let centre = nearest_point(planes(problem, sizes), &scales)?;
    let local = Sizes::around(&shifted(problem, &centre.to_vec())?.problem, &scales).rough();
    let gains = (&scales / &local).mapv(f64::log2);
    let point = Array1::from_shape_fn(centre.len(), |j| {
        let steps = (centre[j] / local[j]).round();
        if gains[j] >= WORTHWHILE && steps.abs() >= LEAST_STEPS { steps * local[j] } else { 0.0 }
    });
    let is_distant = point.iter().zip(&scales).any(|(entry, scale)| entry.abs() >= LEAST_SHARE * scale);
    is_distant.then_some(Origin { point, scales: Some(scales) })
}

/// The planes `a x + b = 0` that the data single out, each as `(a, b)`: bounds, rows, and where a gradient vanishes.
fn planes(problem: &Problem, sizes: &Sizes) -> Vec<(Array1<f64>, f64)> {
    let n = problem.n();
    let mut planes = Vec::new();
    for j in 0..n {
        let bounds = [(-1.0, problem.lower()[j]), (1.0, problem.upper()[j])].into_iter();
        for (_, bound) in bounds.filter(|&(side, bound)| !sizes.is_huge(j, side * bound)) {
            planes.push((Array1::from_shape_fn(n, |k| f64::from(k == j)), -bound));
        }
    }
    let mut add =
        |a: Array2<f64>, b: &Array1<f64>| planes.extend(a.rows().into_iter().map(|row| row.to_owned()).zip(b.to_vec()));
    for Linear { a, b, .. } in [problem.equalities(), problem.inequalities()] {
        add(a.to_dense(), &-b);
    }
    for cone in problem.cones() {
        add(cone.a.to_dense(), &cone.b);
    }
    for function in functions(problem).filter(|function| !function.is_affine()) {
        let quad = function.quad.to_dense();
        add(&quad + &quad.t(), &function.lin);
    }
    planes
}

/// The point whose distances from the planes, in `scales`, have about the least sum.
fn nearest_point(planes: Vec<(Array1<f64>, f64)>, scales: &Array1<f64>) -> Option<Array1<f64>> {
    let (mut normals, mut offsets) = (Array2::zeros((0, scales.len())), Vec::new());
    for (a, b) in planes {
        let normal = a * scales;
        let length = norm(&normal);
        if length.is_normal() {
            normals.push_row((normal / length).view()).ok()?;
            offsets.push(-b / length);
        }
    }
    let offsets = Array1::from(offsets);
    let (mut weights, mut point) = (Array1::<f64>::ones(offsets.len()), Array1::zeros(scales.len()));
    for _ in 0..=REWEIGHTINGS {
        let a =
            concatenate![Axis(0), &normals * &weights.view().insert_axis(Axis(1)), Array2::eye(scales.len()) * RIDGE];
        let b = concatenate![Axis(0), (&offsets - &normals.dot(&point)) * &weights, Array1::zeros(scales.len())];
        point += &least_squares(a.view(), b.view()).ok()?;
        let distances = (normals.dot(&point) - &offsets).abs();
        let usual = super::scaling::median(distances.to_vec())?;
        weights = distances.mapv(|distance| if distance > usual { (usual / distance).max(LEAST_WEIGHT) } else { 1.0 });
    }
    Some(point * scales).filter(|point| point.iter().all(|entry| entry.is_finite()))
}
