//! The dense form: the problem scaled, homogenised and restricted to its equalities' null space, and the way back.
//!
//! With `z = (t, x)`, the coordinates `w` are given by `z = scales * (basis w)`, where `basis` has orthonormal
//! columns and only its first column has a `t` entry. Functions and rows keep their own units, so a
//! multiplier means the same here as in the original problem.

pub mod ellipsoids;
pub mod leaves;

use crate::{Linear, Problem, Quadratic};
use ndarray::{Array1, Array2, ArrayView1, Axis, s};
use qfrac_linalg::{congruence, matmul, norm, null_space};
use qfrac_relax::lifted::{FeasibleCone, Form, Interval, Region};

/// An equality this close to the span of the others is redundant. Dropping it can only weaken a bound.
const DEPENDENT_ROW: f64 = 1e-11;
/// Equalities whose solutions miss one of them by this, relative to its terms, are inconsistent.
const INCONSISTENT: f64 = 1e-8;
/// An inequality that the equalities reduce to this part of its size says nothing more.
const VANISHED_ROW: f64 = 1e-11;
/// A triangle's multiplier is divided by three widths, and must stay a number that a certificate can hold.
const WIDTHS: std::ops::Range<f64> = 1e-12..1e12;

/// Why there is no reduction.
pub enum Obstacle {
    InconsistentEqualities,
    Numerical,
}

/// Where a row comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    One,
    Lower(usize),
    Upper(usize),
    Inequality(usize),
}

pub struct Reduction {
    pub set: FeasibleCone,
    /// Each row's source, and its number in a certificate.
    pub sources: Vec<(Source, usize)>,
    /// The number of rows in a certificate, before any split.
    pub original_rows: usize,
    /// The quadratic constraint behind each implied cone.
    pub ellipsoids: Vec<usize>,
    /// The scale of each entry of `z`.
    pub scales: Array1<f64>,
    /// Absent when there are no equalities.
    basis: Option<Array2<f64>>,
}

impl Reduction {
    /// Roughly the memory that this form and the local solver take.
    pub fn bytes(problem: &Problem) -> f64 {
        let n = (problem.n() + 1) as f64;
        let forms = 2 * problem.ratios().len() + problem.quadratic_sides().len();
        let rows = problem.equalities().b.len() + problem.inequalities().b.len();
        let rows = rows + problem.cones().iter().map(|cone| cone.b.len() + 1).sum::<usize>();
        let bounds = problem.lower().iter().chain(problem.upper()).filter(|bound| bound.is_finite()).count();
        8.0 * n * (n * (6 + 2 * forms) as f64 + 5.0 * (rows + bounds) as f64)
    }

    pub fn new(problem: &Problem, variable_scales: &Array1<f64>) -> Result<Self, Obstacle> {
        let scales: Array1<f64> = std::iter::once(1.0).chain(variable_scales.iter().copied()).collect();
        let (basis, condition) = equality_basis(problem, &scales)?.unzip();
        let dim = basis.as_ref().map_or(scales.len(), Array2::ncols);
        let noise = f64::EPSILON * ((scales.len() + 8) as f64 + condition.unwrap_or(0.0));
        let set = FeasibleCone {
            rows: Array2::zeros((0, dim)),
            row_sizes: Array1::zeros(0),
            intervals: Vec::new(),
            quadratics: Vec::new(),
            cones: Vec::new(),
            implied_cones: 0,
            noise,
        };
        let mut reduction = Self { set, sources: Vec::new(), original_rows: 0, ellipsoids: Vec::new(), scales, basis };
        reduction.add_rows(problem);
        reduction.set.intervals = reduction.intervals(problem);
        reduction.set.quadratics = problem.quadratic_sides().iter().map(|h| reduction.form(h, 1.0)).collect();
        for cone in problem.cones() {
            let mut matrix = Array2::zeros((cone.b.len() + 1, problem.n() + 1));
            matrix[[0, 0]] = cone.d;
            matrix.slice_mut(s![0, 1..]).assign(&cone.c);
            matrix.slice_mut(s![1.., 0]).assign(&cone.b);
            cone.a.entries().for_each(|(i, j, a)| matrix[[i + 1, j + 1]] = a);
            let scaled = Form::exact(matrix * &reduction.scales);
            reduction.set.cones.push(scaled.with_matrix(reduction.project(scaled.matrix.clone())));
        }
        reduction.ellipsoids = ellipsoids::restate(&mut reduction.set);
        Ok(reduction)
    }

    fn add_rows(&mut self, problem: &Problem) {
        let (lower, upper) = (problem.lower(), problem.upper());
        let mut sources = vec![Source::One];
        sources.extend((0..problem.n()).filter(|&j| lower[j].is_finite()).map(Source::Lower));
        sources.extend((0..problem.n()).filter(|&j| upper[j].is_finite()).map(Source::Upper));
        let mut rows = Array2::zeros((sources.len(), problem.n() + 1));
        for (mut row, &source) in rows.rows_mut().into_iter().zip(&sources) {
            match source {
                Source::Lower(j) => (row[0], row[j + 1]) = (-lower[j], 1.0),
                Source::Upper(j) => (row[0], row[j + 1]) = (upper[j], -1.0),
                _ => row[0] = 1.0,
            }
        }
        sources.extend((0..problem.inequalities().b.len()).map(Source::Inequality));
        rows.append(Axis(0), slack_rows(problem.inequalities()).view()).expect("rows of one width");
        rows *= &self.scales;
        let sizes = row_norms(&rows);
        let rows = self.project(rows);
        let remaining = row_norms(&rows);
        let kept: Vec<_> = (0..sources.len()).filter(|&i| i == 0 || remaining[i] > VANISHED_ROW * sizes[i]).collect();
        self.set.rows = rows.select(Axis(0), &kept).as_standard_layout().into_owned();
        self.set.row_sizes = sizes.select(Axis(0), &kept);
        self.sources = kept.iter().map(|&i| (sources[i], i)).collect();
        self.original_rows = sources.len();
    }

    /// The variables that have kept the rows of two distinct bounds.
    fn intervals(&self, problem: &Problem) -> Vec<Interval> {
        let (mut lower_rows, mut intervals) = (vec![None; problem.n()], Vec::new());
        for (row, &(source, _)) in self.sources.iter().enumerate() {
            match source {
                Source::Lower(j) => lower_rows[j] = Some(row),
                Source::Upper(j) => {
                    let width = problem.upper()[j] - problem.lower()[j];
                    let lower_row = lower_rows[j].filter(|_| WIDTHS.contains(&width));
                    intervals.extend(lower_row.map(|lower_row| Interval {
                        variable: j,
                        rows: [lower_row, row],
                        width,
                    }));
                }
                Source::One | Source::Inequality(_) => {}
            }
        }
        intervals
    }

    fn project(&self, rows: Array2<f64>) -> Array2<f64> {
        match &self.basis {
            Some(basis) => matmul(rows.view(), basis.view()),
            None => rows,
        }
    }

    /// `factor` times a function, as a form of `w`.
    pub fn form(&self, function: &Quadratic, factor: f64) -> Form {
        let mut matrix = function.homogenised();
        matrix.rows_mut().into_iter().zip(&self.scales).for_each(|(mut row, scale)| {
            row.zip_mut_with(&self.scales, |entry, other| *entry *= factor * scale * other);
        });
        let form = Form::exact(matrix);
        match &self.basis {
            Some(basis) => form.with_matrix(congruence(form.matrix.view(), basis.view())),
            None => form,
        }
    }

    fn scaled(&self, w: ArrayView1<'_, f64>) -> Array1<f64> {
        self.basis.as_ref().map_or_else(|| w.to_owned(), |basis| basis.dot(&w))
    }

    /// The point `x` on the ray through `w`.
    pub fn point(&self, w: ArrayView1<'_, f64>) -> Array1<f64> {
        let z = self.direction(w);
        &z.slice(s![1..]) / z[0]
    }

    /// `w` as a vector `z`.
    pub fn direction(&self, w: ArrayView1<'_, f64>) -> Array1<f64> {
        self.scaled(w) * &self.scales
    }

    /// A linear form of `w` as a linear form of `z`.
    pub fn row(&self, row: ArrayView1<'_, f64>) -> Array1<f64> {
        self.scaled(row) / &self.scales
    }

    /// A region's splits as linear forms of `z`.
    pub fn splits(&self, region: &Region<'_>) -> Vec<Vec<f64>> {
        region.rows().rows().into_iter().skip(self.sources.len()).map(|split| self.row(split).to_vec()).collect()
    }

    /// The diagonal form of `z` that equals `identity |w|^2 + constant t^2`.
    pub fn diagonal(&self, identity: f64, constant: f64) -> Vec<f64> {
        let mut diagonal: Vec<_> = self.scales.iter().map(|scale| identity / (scale * scale)).collect();
        diagonal[0] += constant;
        diagonal
    }
}

fn row_norms(rows: &Array2<f64>) -> Array1<f64> {
    rows.map_axis(Axis(1), norm)
}

/// The rows `b t - a x`.
fn slack_rows(linear: &Linear) -> Array2<f64> {
    let mut rows = Array2::zeros((linear.b.len(), linear.a.shape().1 + 1));
    rows.column_mut(0).assign(&linear.b);
    linear.a.entries().for_each(|(i, j, a)| rows[[i, j + 1]] = -a);
    rows
}

/// The basis for the equalities and fixed variables, if there are any, and their condition number.
fn equality_basis(problem: &Problem, scales: &Array1<f64>) -> Result<Option<(Array2<f64>, f64)>, Obstacle> {
    let mut rows = slack_rows(problem.equalities());
    for (j, (&lower, _)) in problem.lower().iter().zip(problem.upper()).enumerate().filter(|(_, (l, u))| l == u) {
        let mut row = Array1::zeros(scales.len());
        (row[0], row[j + 1]) = (lower, -1.0);
        rows.push_row(row.view()).expect("rows of one width");
    }
    if rows.is_empty() {
        return Ok(None);
    }
    rows *= scales;
    for mut row in rows.rows_mut() {
        let slope = norm(row.slice(s![1..]));
        row /= if slope > 0.0 { slope } else { 1.0 };
    }
    let (a, b) = (rows.slice(s![.., 1..]), -&rows.column(0));
    let space = null_space(a, b.view(), DEPENDENT_ROW).map_err(|_| Obstacle::Numerical)?;
    let length = norm(&space.solution);
    let missed = |(residual, b): (&f64, &f64)| residual.abs() > INCONSISTENT * (length + b.abs());
    if (a.dot(&space.solution) - &b).iter().zip(&b).any(missed) {
        return Err(Obstacle::InconsistentEqualities);
    }
    let mut basis = Array2::zeros((scales.len(), space.basis.ncols() + 1));
    let t = length.hypot(1.0).recip();
    basis[[0, 0]] = t;
    basis.slice_mut(s![1.., 0]).assign(&(space.solution * t));
    basis.slice_mut(s![1.., 1..]).assign(&space.basis);
    Ok(Some((basis, space.condition)))
}
