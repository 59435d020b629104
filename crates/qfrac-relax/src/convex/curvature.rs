//! Whether a quadratic form is semidefinite to rounding, and its root: rows `L` with `x'Qx = |L x|^2`.

use crate::conic::Row;
use clarabel::algebra::CscMatrix;
use clarabel::qdldl::{QDLDLFactorisation, QDLDLSettings};
use ndarray::{Array2, s};
use qfrac_linalg::Cholesky;
use qfrac_model::{Matrix, Monitor, Quadratic};

/// On a unit diagonal, negative curvature up to this is rounding.
const ROUNDING: f64 = 1e-12;
/// On a unit diagonal, a form whose pivots all exceed this is definite. A zero pivot comes out as the rounding times
/// the squared length of its null vector, which can be long.
const DEFINITE_PIVOT: f64 = 1e-5;
/// On a unit diagonal, a pivot below this is zero when the largest is taken first.
const ZERO_PIVOT: f64 = 2e-14;
/// A sparse factor is of the form plus `ROUNDING`. A column whose squares sum to less than this, for each
/// variable, comes from that.
const ZERO_COLUMN: f64 = 10.0 * ROUNDING;
/// A form of at most this order, or one that fills more than this share of its square, is factored densely.
const DENSE_ORDER: usize = 100;
const DENSE_SHARE: f64 = 0.05;

/// The terms `c x_i x_j`, with `i <= j`, in order and without repeats.
pub(super) type Terms = Vec<(usize, usize, f64)>;

/// 1 if the form may be convex, -1 if it may be concave, 0 if it is zero, and `None` if it is neither.
/// Only the diagonal and the minors of order 2 are read, and a dense matrix's diagonal comes first.
pub fn curvature_sign(matrix: &Matrix) -> Option<f64> {
    let mut diagonal = vec![0.0; matrix.shape().0];
    match matrix.as_dense() {
        Some(dense) => diagonal.iter_mut().zip(dense.diag()).for_each(|(d, &entry)| *d = entry),
        None => matrix.entries().filter(|(i, j, _)| i == j).for_each(|(i, _, entry)| diagonal[i] = entry),
    }
    let sign = diagonal.iter().find(|&&d| d != 0.0).map_or(0.0, |d| d.signum());
    if diagonal.iter().any(|d| sign * d < 0.0) {
        return None;
    }
    diagonal.iter_mut().for_each(|d| *d = d.abs().sqrt());
    let fits = |i: usize, j: usize, c: f64| i == j || c.abs() <= 2.0 * (1.0 + ROUNDING) * diagonal[i] * diagonal[j];
    let all_fit = match matrix.as_dense() {
        Some(dense) => (0..diagonal.len()).all(|i| (0..i).all(|j| fits(i, j, dense[[i, j]] + dense[[j, i]]))),
        None => terms(matrix, 1.0).into_iter().all(|(i, j, c)| fits(i, j, c)),
    };
    all_fit.then_some(sign)
}

/// `(k, a)` if the function is `k (a'(x, 1))^2` to rounding, where one entry of `a` is 1.
pub fn as_square(function: &Quadratic) -> Option<(f64, Vec<f64>)> {
    let t = function.lin.len();
    let mut all = terms(&function.quad, 1.0);
    let &(pivot, _, weight) = all.iter().find(|term| term.0 == term.1)?;
    let beside_t = function.lin.iter().chain([&function.constant]).enumerate().map(|(j, &c)| (j, t, c));
    all.extend(beside_t.filter(|term| term.2 != 0.0));
    let mut form = vec![0.0; t + 1];
    all.iter().filter(|term| term.0 == pivot).for_each(|&(_, j, c)| form[j] = 0.5 * c / weight);
    form[pivot] = 1.0;
    let support = form.iter().filter(|&&a| a != 0.0).count();
    let expected = |i: usize, j: usize| weight * form[i] * form[j] * if i == j { 1.0 } else { 2.0 };
    let agree = all.iter().all(|&(i, j, c)| (c - expected(i, j)).abs() <= ROUNDING * c.abs());
    (agree && 2 * all.len() == support * (support + 1)).then_some((weight, form))
}

/// The terms of `factor x'Qx`.
pub(super) fn terms(matrix: &Matrix, factor: f64) -> Terms {
    let mut terms: Terms = match matrix.as_dense() {
        Some(dense) => {
            let entry = |i: usize, j: usize| if i == j { dense[[i, i]] } else { dense[[i, j]] + dense[[j, i]] };
            (0..dense.nrows()).flat_map(|i| (i..dense.nrows()).map(move |j| (i, j, entry(i, j)))).collect()
        }
        None => {
            let mut folded: Terms = matrix.entries().map(|(i, j, c)| (i.min(j), i.max(j), c)).collect();
            folded.sort_by_key(|&(i, j, _)| (i, j));
            let pairs = folded.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1));
            pairs.map(|pair| (pair[0].0, pair[0].1, pair.iter().map(|term| term.2).sum())).collect()
        }
    };
    terms.iter_mut().for_each(|term| term.2 *= factor);
    terms.retain(|term| term.2 != 0.0);
    terms
}

/// A semidefinite form.
#[derive(Debug, Default)]
pub(super) struct Square {
    pub terms: Terms,
    pub root: Vec<Row>,
    /// Whether it is definite in the variables that occur in it.
    pub is_definite: bool,
}

impl Square {
    /// `None` if the form in `order` variables is not semidefinite, or the monitor stops the work.
    pub fn new(terms: Terms, order: usize, monitor: &Monitor) -> Option<Self> {
        if terms.is_empty() {
            return Some(Self::default());
        }
        // The variables that occur, each with the root of its diagonal entry.
        let support: Vec<(usize, f64)> = terms.iter().filter(|t| t.0 == t.1).map(|&(j, _, c)| (j, c.sqrt())).collect();
        let mut place = vec![None; order];
        support.iter().enumerate().for_each(|(k, &(j, _))| place[j] = Some(k));
        let on_unit_diagonal = |&(i, j, c): &(usize, usize, f64)| {
            let (i, j) = (place[i]?, place[j]?);
            let entry = if i == j { c } else { 0.5 * c } / (support[i].1 * support[j].1);
            entry.is_finite().then_some((i, j, entry))
        };
        let entries: Terms = terms.iter().map(on_unit_diagonal).collect::<Option<_>>()?;
        let size = support.len();
        let (mut root, is_definite) = if entries.len() == size {
            ((0..size).map(|k| Row::new([(k, 1.0)], 0.0)).collect(), true)
        } else if size <= DENSE_ORDER || entries.len() as f64 > DENSE_SHARE * (size as f64).powi(2) {
            dense_root(&entries, size, monitor)?
        } else {
            sparse_root(&entries, size)?
        };
        for term in root.iter_mut().flat_map(|row| &mut row.terms) {
            *term = (support[term.0].0, term.1 * support[term.0].1);
        }
        Some(Self { terms, root, is_definite })
    }
}

fn dense_root(entries: &Terms, order: usize, monitor: &Monitor) -> Option<(Vec<Row>, bool)> {
    let mut matrix = Array2::zeros((order, order));
    entries.iter().for_each(|&(i, j, c)| (matrix[[i, j]], matrix[[j, i]]) = (c, c));
    let lower = Cholesky::new(matrix.clone()).map(|factor| factor.lower());
    if let Some(lower) = lower.filter(|lower| lower.diag().iter().all(|d| d * d > DEFINITE_PIVOT)) {
        return Some((lower.columns().into_iter().map(|column| Row::dense(column, 0.0)).collect(), true));
    }
    Cholesky::shifted(matrix.view(), ROUNDING)?;
    // Cholesky's method with the largest pivot first, which ends at the rank.
    let (mut lower, mut remaining) = (Array2::<f64>::zeros((order, order)), vec![1.0_f64; order]);
    let mut root = Vec::new();
    for rank in 0..order {
        let pivot = (0..order).max_by(|&i, &j| remaining[i].total_cmp(&remaining[j]))?;
        if remaining[pivot] <= ZERO_PIVOT {
            break;
        }
        monitor.stop().is_none().then_some(())?;
        let known = lower.slice(s![.., ..rank]).dot(&lower.slice(s![pivot, ..rank]));
        let length = remaining[pivot].sqrt();
        for (i, remaining) in remaining.iter_mut().enumerate().filter(|(_, remaining)| remaining.is_finite()) {
            lower[[i, rank]] = (matrix[[pivot, i]] - known[i]) / length;
            *remaining -= lower[[i, rank]].powi(2);
        }
        remaining[pivot] = f64::NEG_INFINITY;
        root.push(Row::dense(lower.column(rank), 0.0));
    }
    Some((root, false))
}

fn sparse_root(entries: &Terms, order: usize) -> Option<(Vec<Row>, bool)> {
    let (rows, columns) = entries.iter().map(|&(i, j, _)| (i, j)).unzip();
    let values = entries.iter().map(|&(i, j, c)| if i == j { c + ROUNDING } else { c }).collect();
    let matrix = CscMatrix::new_from_triplets(order, order, rows, columns, values);
    let settings = QDLDLSettings { regularize_enable: false, ..QDLDLSettings::default() };
    let factor = QDLDLFactorisation::new(&matrix, Some(settings)).ok()?;
    let mut root = Vec::new();
    for (k, &pivot) in factor.D.iter().enumerate() {
        let length = (pivot > 0.0).then(|| pivot.sqrt())?;
        let below = (factor.L.colptr[k]..factor.L.colptr[k + 1]).map(|p| (factor.L.rowval[p], factor.L.nzval[p]));
        let row = Row::new([(k, 1.0)].into_iter().chain(below).map(|(i, c)| (factor.perm[i], c * length)), 0.0);
        if row.terms.iter().map(|term| term.1 * term.1).sum::<f64>() > ZERO_COLUMN * order as f64 {
            root.push(row);
        }
    }
    Some((root, factor.D.iter().all(|&pivot| pivot > DEFINITE_PIVOT)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::array;

    fn square(matrix: &Matrix) -> Option<Square> {
        Square::new(terms(matrix, 1.0), matrix.shape().0, &Monitor::unlimited())
    }

    #[test]
    fn minors_refuse_most_indefinite_forms_and_the_factor_the_rest() {
        let sign = |a: Array2<f64>| curvature_sign(&a.into());
        assert_eq!(sign(array![[1.0, 0.0], [0.0, -1.0]]), None);
        assert_eq!(sign(array![[1.0, 3.0], [0.0, 2.0]]), None);
        assert_eq!(sign(array![[-1.0, 2.0], [0.0, -1.0]]), Some(-1.0));
        assert_eq!(sign(array![[0.0, 1.0], [-1.0, 0.0]]), Some(0.0));
        let hidden: Matrix = array![[1.0, -0.9, -0.9], [-0.9, 1.0, -0.9], [-0.9, -0.9, 1.0]].into();
        assert!(curvature_sign(&hidden) == Some(1.0) && square(&hidden).is_none());
    }

    #[test]
    fn the_root_of_a_path_laplacian_lacks_one_row() {
        for n in [5, 300] {
            let edges = (1..n).flat_map(|j| [(j, j, 3.0), (j - 1, j - 1, 3.0), (j, j - 1, -6.0)]);
            let square = square(&Matrix::sparse((n, n), edges).unwrap()).unwrap();
            let at_steps = |row: &Row| row.terms.iter().map(|&(j, c)| c * j as f64).sum::<f64>().powi(2);
            let value: f64 = square.root.iter().map(at_steps).sum();
            assert!(!square.is_definite && square.root.len() == n - 1);
            assert!((value / (3.0 * (n - 1) as f64) - 1.0).abs() < 1e-6);
        }
    }
}
