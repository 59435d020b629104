//! A small subspace, with the three forms projected onto it.

use super::Pencil;
use ndarray::linalg::general_mat_vec_mul;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};

/// A vector that keeps less than this share of its length outside the subspace is rounding noise.
const NEGLIGIBLE: f64 = 1e-13;
/// A vector that keeps this share of its length needs no second orthogonalisation.
const CLEAN: f64 = 0.1;
/// This many columns of the basis stay in the cache while all three images pass.
const BLOCK: usize = 2048;

pub(super) struct Subspace<'a> {
    pencil: &'a Pencil,
    /// The weight of each entry in the inner product, which makes it blind to the variables' units.
    pub metric: Array1<f64>,
    /// Orthonormal vectors, one a row.
    basis: Array2<f64>,
    forms: [Array2<f64>; 3],
    len: usize,
}

/// The unit vector along the part of `vector` orthogonal to the orthonormal `rows`.
fn orthonormalised(
    mut vector: Array1<f64>,
    rows: ArrayView2<'_, f64>,
    metric: ArrayView1<'_, f64>,
) -> Option<Array1<f64>> {
    let mut weighted = &vector * &metric;
    let original = weighted.dot(&vector).sqrt();
    let mut length = original;
    while length > NEGLIGIBLE * original {
        if rows.nrows() > 0 {
            general_mat_vec_mul(-1.0, &rows.t(), &rows.dot(&weighted), 1.0, &mut vector);
        }
        ndarray::azip!((w in &mut weighted, v in &vector, m in &metric) *w = v * m);
        let before = std::mem::replace(&mut length, weighted.dot(&vector).sqrt());
        if length > CLEAN * before {
            return Some(vector / length);
        }
    }
    None
}

impl<'a> Subspace<'a> {
    pub fn new(pencil: &'a Pencil, metric: Array1<f64>, capacity: usize) -> Self {
        let forms = [(); 3].map(|()| Array2::zeros((capacity, capacity)));
        Self { pencil, basis: Array2::zeros((capacity, metric.len())), metric, forms, len: 0 }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// How many more vectors fit.
    pub fn room(&self) -> usize {
        self.basis.nrows() - self.len
    }

    /// Adds a direction, and says whether it was new.
    pub fn add(&mut self, vector: Array1<f64>) -> bool {
        let len = self.len;
        if self.room() == 0 || len == self.metric.len() {
            return false;
        }
        let Some(vector) = orthonormalised(vector, self.basis.slice(s![..len, ..]), self.metric.view()) else {
            return false;
        };
        self.basis.row_mut(len).assign(&vector);
        let (images, mut columns) = (self.pencil.images(vector.view()), Array2::zeros((3, len + 1)));
        for (k, block) in self.basis.slice(s![..=len, ..]).axis_chunks_iter(Axis(1), BLOCK).enumerate() {
            for (image, mut column) in images.iter().zip(columns.rows_mut()) {
                let part = image.slice(s![k * BLOCK..k * BLOCK + block.ncols()]);
                general_mat_vec_mul(1.0, &block, &part, 1.0, &mut column);
            }
        }
        for (form, column) in self.forms.iter_mut().zip(columns.rows()) {
            form.slice_mut(s![..=len, len]).assign(&column);
            form.slice_mut(s![len, ..=len]).assign(&column);
        }
        self.len += 1;
        true
    }

    /// The projected `F`, `G` and `H`.
    pub fn forms(&self) -> [Array2<f64>; 3] {
        self.forms.each_ref().map(|form| form.slice(s![..self.len, ..self.len]).to_owned())
    }

    /// The vector with these coordinates.
    pub fn lift(&self, coordinates: ArrayView1<'_, f64>) -> Array1<f64> {
        self.basis.slice(s![..coordinates.len(), ..]).t().dot(&coordinates)
    }

    /// Shrinks the subspace to its first `fixed` basis vectors and the vectors with the coordinates `kept`.
    pub fn restart<'v>(&mut self, fixed: usize, kept: impl Iterator<Item = ArrayView1<'v, f64>>) {
        let mut rows = Array2::eye(self.len);
        let (mut len, ones) = (fixed, Array1::ones(self.len));
        for coordinates in kept {
            if let Some(row) = orthonormalised(coordinates.to_owned(), rows.slice(s![..len, ..]), ones.view()) {
                rows.row_mut(len).assign(&row);
                len += 1;
            }
        }
        let rows = rows.slice(s![..len, ..]);
        let basis = qfrac_linalg::matmul(rows.slice(s![fixed.., ..]), self.basis.slice(s![..self.len, ..]));
        self.basis.slice_mut(s![fixed..len, ..]).assign(&basis);
        let projected = self.forms().map(|form| qfrac_linalg::congruence(form.view(), rows.t()));
        self.forms.iter_mut().zip(projected).for_each(|(form, small)| form.slice_mut(s![..len, ..len]).assign(&small));
        self.len = len;
    }
}
