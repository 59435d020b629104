//! Cholesky factors of the weighted sums of three forms.

use crate::form::{Form, Storage};
use crate::view::as_faer_mut;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{LltError, cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::sparse::linalg::cholesky::{LltRef, SymbolicCholesky, SymbolicCholeskyRaw, factorize_symbolic_cholesky};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMat};
use faer::{Conj, Par, Side};
use ndarray::{Array1, Array2, ArrayView1, Axis, s};
use std::sync::{Mutex, PoisonError};

/// A sparse factor that fills more than this share of the square is slower than a dense one.
const DENSE_FILL: f64 = 0.12;

/// Three forms of one order, whose weighted sums share one sparsity analysis.
#[derive(Debug)]
pub struct Family {
    forms: [Form; 3],
    pattern: Option<Pattern>,
}

/// The union of the forms' upper triangles.
#[derive(Debug)]
struct Pattern {
    upper: SymbolicSparseColMat<u32>,
    /// Where each form's entries lie in `upper`.
    places: [Vec<u32>; 3],
    symbolic: SymbolicCholesky<u32>,
    workspace: Mutex<Workspace>,
}

/// What each factorisation overwrites. Memory this large goes back to the system when it is freed, and is slow to get again.
#[derive(Default)]
struct Workspace {
    values: Vec<f64>,
    scratch: Option<MemBuffer>,
}

impl std::fmt::Debug for Workspace {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Workspace").finish_non_exhaustive()
    }
}

/// The factor of a positive definite sum.
#[derive(Debug)]
pub struct Factor<'a>(Factored<'a>);

#[derive(Debug)]
enum Factored<'a> {
    /// `L'` of a leading block, in the upper triangle.
    Dense(Array2<f64>),
    Sparse(&'a SymbolicCholesky<u32>, Vec<f64>),
}

/// A sum is not positive definite: the pivot at this step of the elimination was not positive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Breakdown(usize);

impl Family {
    /// Chooses between dense and sparse factors.
    pub fn new(forms: [Form; 3]) -> Self {
        let most = DENSE_FILL * (forms[0].diagonal().len() as f64).powi(2);
        let pattern = Pattern::new(&forms).filter(|pattern| pattern.symbolic.len_val() as f64 <= most);
        Self { forms, pattern }
    }

    /// The forms.
    pub fn forms(&self) -> &[Form; 3] {
        &self.forms
    }

    /// The order of the forms.
    pub fn order(&self) -> usize {
        self.forms[0].diagonal().len()
    }

    /// The numbers that one factor stores.
    pub fn factor_len(&self) -> usize {
        self.pattern.as_ref().map_or(self.order().saturating_pow(2), |pattern| pattern.symbolic.len_val())
    }

    /// Factors the weighted sum plus the diagonal matrix `shift`.
    pub fn factor(&self, weights: [f64; 3], shift: ArrayView1<'_, f64>) -> Result<Factor<'_>, Breakdown> {
        self.factor_leading(weights, shift, self.order())
    }

    /// After [`Self::factor`] broke down: a direction in which that matrix is not positive, up to rounding.
    pub fn descent(&self, weights: [f64; 3], shift: ArrayView1<'_, f64>, breakdown: Breakdown) -> Array1<f64> {
        let Breakdown(mut step) = breakdown;
        let leading = loop {
            match self.factor_leading(weights, shift, step) {
                Ok(factor) => break factor,
                Err(Breakdown(earlier)) => step = earlier.min(step.saturating_sub(1)),
            }
        };
        let mut direction: Array1<f64> = (0..self.order()).map(|j| f64::from(self.step_of(j) == step)).collect();
        let mut column = Array1::zeros(self.order());
        self.weighted(weights).for_each(|(_, weight, form)| column.scaled_add(weight, &form.apply(direction.view())));
        column.indexed_iter_mut().filter(|(j, _)| self.step_of(*j) >= step).for_each(|(_, entry)| *entry = 0.0);
        direction -= &leading.solve(column);
        direction
    }

    fn weighted(&self, weights: [f64; 3]) -> impl Iterator<Item = (usize, f64, &Form)> {
        (0..3).filter(move |&k| weights[k] != 0.0).map(move |k| (k, weights[k], &self.forms[k]))
    }

    /// The step at which variable `j` is eliminated.
    fn step_of(&self, j: usize) -> usize {
        self.pattern.as_ref().and_then(|p| p.symbolic.perm()).map_or(j, |order| order.arrays().1[j] as usize)
    }

    /// Factors the block of the first `size` steps, with the identity in place of the rest.
    fn factor_leading(
        &self,
        weights: [f64; 3],
        shift: ArrayView1<'_, f64>,
        size: usize,
    ) -> Result<Factor<'_>, Breakdown> {
        let Some(pattern) = &self.pattern else {
            let mut sum = Array2::zeros((size, size));
            self.weighted(weights).for_each(|(_, weight, form)| form.add_upper(weight, &mut sum));
            sum.diag_mut().scaled_add(1.0, &shift.slice(s![..size]));
            return factor_dense(sum);
        };
        let mut diagonal = shift.to_owned();
        let Workspace { values, scratch } = &mut *pattern.workspace.lock().unwrap_or_else(PoisonError::into_inner);
        values.clear();
        values.resize(pattern.upper.row_idx().len(), 0.0);
        for (k, weight, form) in self.weighted(weights) {
            diagonal.scaled_add(weight, &form.diagonal());
            let Storage::Sparse(above) = &form.storage else { continue };
            let is_whole = size == self.order();
            for j in (0..self.order()).filter(|&j| is_whole || self.step_of(j) < size) {
                for ((i, value), &place) in above.column(j).zip(&pattern.places[k][above.starts[j]..]) {
                    if is_whole || self.step_of(i) < size {
                        values[place as usize] += weight * value;
                    }
                }
            }
        }
        for (j, &end) in pattern.upper.col_ptr()[1..].iter().enumerate() {
            values[end as usize - 1] = if self.step_of(j) < size { diagonal[j] } else { 1.0 };
        }
        pattern.factor(values, scratch)
    }
}

fn factor_dense(mut upper: Array2<f64>) -> Result<Factor<'static>, Breakdown> {
    let mut buffer = MemBuffer::new(cholesky_in_place_scratch::<f64>(upper.nrows(), Par::Seq, Default::default()));
    let lower = as_faer_mut(upper.view_mut().reversed_axes());
    match cholesky_in_place(lower, Default::default(), Par::Seq, MemStack::new(&mut buffer), Default::default()) {
        Ok(_) => Ok(Factor(Factored::Dense(upper))),
        Err(LltError::NonPositivePivot { index }) => Err(Breakdown(index)),
    }
}

impl Pattern {
    /// `None` if a form is dense, or the factor is too large to index.
    fn new(forms: &[Form; 3]) -> Option<Self> {
        let order = forms[0].diagonal().len();
        let [Storage::Sparse(a), Storage::Sparse(b), Storage::Sparse(c)] = forms.each_ref().map(|f| &f.storage) else {
            return None;
        };
        i32::try_from(order + a.rows.len() + b.rows.len() + c.rows.len()).ok()?;
        let lists = [a, b, c];
        let mut places = lists.map(|list| Vec::with_capacity(list.rows.len()));
        let (mut starts, mut rows) =
            (vec![0], Vec::with_capacity(order + a.rows.len().max(b.rows.len()).max(c.rows.len())));
        for j in 0..order as u32 {
            loop {
                let heads = [0, 1, 2].map(|k| {
                    lists[k].rows[..lists[k].starts[j as usize + 1]].get(places[k].len()).map_or(j, |&row| row)
                });
                let row = heads[0].min(heads[1]).min(heads[2]);
                rows.push(row);
                if row == j {
                    break;
                }
                (0..3).filter(|&k| heads[k] == row).for_each(|k| places[k].push(rows.len() as u32 - 1));
            }
            starts.push(rows.len() as u32);
        }
        let upper = SymbolicSparseColMat::new_checked(order, order, starts, None, rows);
        let symbolic =
            factorize_symbolic_cholesky(upper.as_ref(), Side::Upper, Default::default(), Default::default()).ok()?;
        Some(Self { upper, places, symbolic, workspace: Mutex::default() })
    }

    fn factor(&self, values: &[f64], scratch: &mut Option<MemBuffer>) -> Result<Factor<'_>, Breakdown> {
        let symbolic = &self.symbolic;
        let mut factor = vec![0.0; symbolic.len_val()];
        let needed = symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default());
        let buffer = scratch.get_or_insert_with(|| MemBuffer::new(needed));
        let (matrix, stack) = (SparseColMatRef::new(self.upper.as_ref(), values), MemStack::new(buffer));
        let (exact, tuning) = (Default::default(), Default::default());
        match symbolic.factorize_numeric_llt(&mut factor, matrix, Side::Upper, exact, Par::Seq, stack, tuning) {
            // The sparse kernels let a NaN pass.
            Ok(_) => match factor.iter().all(|value| value.is_finite()) {
                true => Ok(Factor(Factored::Sparse(symbolic, factor))),
                false => Err(Breakdown(0)),
            },
            // faer's simplicial kernel counts pivots from 1, and its supernodal one from 0.
            Err(LltError::NonPositivePivot { index }) => {
                Err(Breakdown(index - usize::from(matches!(symbolic.raw(), SymbolicCholeskyRaw::Simplicial(_)))))
            }
        }
    }
}

impl Factor<'_> {
    /// Solves the factored system.
    pub fn solve(&self, mut b: Array1<f64>) -> Array1<f64> {
        match &self.0 {
            Factored::Dense(upper) => {
                let mut head = b.slice_mut(s![..upper.nrows()]).insert_axis(Axis(1));
                let upper = crate::view::as_faer(upper.view());
                solve_lower_triangular_in_place(upper.transpose(), as_faer_mut(head.view_mut()), Par::Seq);
                solve_upper_triangular_in_place(upper, as_faer_mut(head), Par::Seq);
            }
            Factored::Sparse(symbolic, values) => {
                let mut buffer = MemBuffer::new(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
                let column = as_faer_mut(b.view_mut().insert_axis(Axis(1)));
                let stack = MemStack::new(&mut buffer);
                LltRef::new(symbolic, values).solve_in_place_with_conj(Conj::No, column, Par::Seq, stack);
            }
        }
        b
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A band matrix whose diagonal is `diagonal`, apart from a zero in the middle.
    fn band(order: usize, width: usize, diagonal: f64) -> Form {
        let terms = (0..order).flat_map(|i| (i..order.min(i + width)).map(move |j| (i, j))).map(|(i, j)| {
            (i, j, if i == j { diagonal * f64::from(i != order / 2) } else { ((3 * i + j) as f64).sin() })
        });
        Form::from_terms(order, order * width, terms)
    }

    #[test]
    fn every_kernel_solves_and_finds_a_descent() {
        // Dense, simplicial and supernodal factors.
        for (order, width) in [(12, 12), (300, 3), (1200, 70)] {
            let family = Family::new([band(order, width, 100.0), band(order, 1, 1.0), band(order, 2, 0.0)]);
            let (weights, b) = ([1.0, 2.0, 0.5], Array1::linspace(1.0, 2.0, order));
            let times = |x: &Array1<f64>| {
                family.weighted(weights).fold(Array1::zeros(order), |sum, (_, w, f)| sum + w * f.apply(x.view()))
            };
            let x = family.factor(weights, b.view()).unwrap().solve(b.clone());
            assert!((times(&x) + &b * &x - &b).abs().sum() < 1e-9);
            let none = Array1::zeros(order);
            let descent = family.descent(weights, none.view(), family.factor(weights, none.view()).unwrap_err());
            assert!(times(&descent).dot(&descent) < 0.0, "order {order}");
        }
    }
}
