//! From a point that ran away, to a ray on which the objective has no limit.

use super::task::Task;
use crate::{Linear, Problem, Quadratic};
use ndarray::{Array1, Array2, Axis, s};
use qfrac_linalg::null_space;

/// A coefficient along the ray that is this small, relative to its terms, is zero.
const ROUNDING: f64 = 1e-13;
/// Forms that the direction nearly annuls, to each of these tolerances in turn, are annulled exactly.
const CLEANINGS: [f64; 4] = [1e-10, 1e-7, 1e-4, 1e-2];

/// The start and direction of such a ray, checked on the problem's own data.
pub fn find(task: &Task<'_>, far: &Array1<f64>) -> Option<(Array1<f64>, Array1<f64>)> {
    let (context, reduction) = (task.context, &task.context.reduction);
    let mut away = far - &task.centre;
    away /= away.dot(&away).sqrt();
    CLEANINGS.iter().find_map(|&tolerance| {
        let cleaned = clean(task, &away, tolerance)?;
        let mut direction = reduction.direction(cleaned.view());
        direction.zip_mut_with(&reduction.scales, |d, scale| *d = if d.abs() < 1e-14 * scale { 0.0 } else { *d });
        let direction = direction.slice(s![1..]).to_owned();
        // The slope along the ray may depend on where it starts, so the far point's own offset is tried too.
        let offset = far - &(&cleaned * (cleaned.dot(&(far - &task.centre)) / cleaned.dot(&cleaned)));
        let mut starts = [&task.centre, &offset, far].into_iter().filter_map(|w| context.feasible_point(w.view()));
        starts.find(|start| is_ray(context.problem, start, &direction)).map(|start| (start, direction))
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

/// The degree and leading coefficient of a function along a ray; `(0, 0)` if it vanishes there.
fn leading(function: &Quadratic, start: &Array1<f64>, direction: &Array1<f64>) -> (usize, f64) {
    let mut terms = [(0.0, 0.0); 3];
    let mut add = |degree: usize, term: f64| terms[degree] = (terms[degree].0 + term, terms[degree].1 + term.abs());
    for (i, j, q) in function.quad.entries() {
        add(2, q * direction[i] * direction[j]);
        add(1, q * direction[i] * start[j]);
        add(1, q * start[i] * direction[j]);
    }
    function.lin.iter().zip(direction).for_each(|(c, d)| add(1, c * d));
    terms[0] = function.value_and_size(start.view());
    let degree = (0..3).rev().find(|&degree| terms[degree].0.abs() > ROUNDING * terms[degree].1);
    degree.map_or((0, 0.0), |degree| (degree, terms[degree].0))
}

/// Each row's slope along the direction, with rounding taken as zero.
fn slopes(rows: &Linear, direction: &Array1<f64>) -> impl Iterator<Item = f64> {
    let mut sizes = vec![0.0; rows.b.len()];
    rows.a.entries().for_each(|(i, j, a)| sizes[i] += (a * direction[j]).abs());
    rows.a
        .dot(direction.view())
        .into_iter()
        .zip(sizes)
        .map(|(slope, size)| if slope.abs() <= ROUNDING * size { 0.0 } else { slope })
}

/// Whether the ray from the feasible `start` ends up feasible for good, with every ratio diverging.
fn is_ray(problem: &Problem, start: &Array1<f64>, direction: &Array1<f64>) -> bool {
    let stays_in_bounds = |(j, &d): (usize, &f64)| {
        d == 0.0 || (if d > 0.0 { problem.upper()[j] } else { problem.lower()[j] }).is_infinite()
    };
    let stays_below =
        |h: &Quadratic| matches!(leading(h, start, direction), (degree, lead) if degree == 0 || lead < 0.0);
    let stays_in_cone = |cone: &crate::Cone| {
        let motion = cone.a.dot(direction.view());
        let size: f64 = cone.a.entries().map(|(_, j, a)| (a * direction[j]).abs()).sum();
        motion.dot(&motion).sqrt() <= cone.c.dot(direction) + ROUNDING * size
    };
    let diverges = |ratio: &crate::Ratio| {
        let (above, below) =
            (leading(&ratio.numerator, start, direction), leading(&ratio.denominator, start, direction));
        above.0 > below.0 && problem.sense().sign() * above.1 * below.1 < 0.0
    };
    direction.iter().enumerate().all(stays_in_bounds)
        && slopes(problem.equalities(), direction).all(|slope| slope == 0.0)
        && slopes(problem.inequalities(), direction).all(|slope| slope <= 0.0)
        && problem.quadratic_constraints().iter().all(stays_below)
        && problem.cones().iter().all(stays_in_cone)
        && problem.ratios().iter().all(diverges)
}
