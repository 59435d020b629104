//! The region as scalar constraints `c(y) >= 0` in the chart `w = (1 / t0, y)`.
//!
//! They are the linear rows, the quadratic constraints, and two for each cone: its axis less and plus its radius.

use ndarray::{Array1, Array2, ArrayView1, s};
use qfrac_linalg::{Cholesky, eigh, norm};
use qfrac_relax::lifted::{Combination, FeasibleCone, Form, Multipliers};

/// A row whose slope is below this, relative to its size, is constant.
const FLAT_ROW: f64 = 1e-12;
/// An eigenvalue below this, relative to the form's size, is zero.
const ZERO_EIGENVALUE: f64 = 1e-14;

/// A bounded coordinate tilts a runaway direction by far less than this.
const SQUARELY: f64 = 0.03;

pub struct Model<'a> {
    pub set: &'a FeasibleCone,
    pub bounded: bool,
    /// The linear constraints as forms of `w`, with unit slopes.
    pub rows: Array2<f64>,
    /// For the first of `rows`, the region's row and what it was divided by.
    sources: Vec<(usize, f64)>,
    region_rows: usize,
    /// The quadratic constraints kept as they are, and what each is divided by.
    pub quadratics: Vec<(usize, f64)>,
    /// Those replaced by linear equalities.
    pub pinched: Vec<usize>,
    /// The cones, scaled.
    pub cones: Vec<Array2<f64>>,
}

/// The functions at one point, with the products that their derivatives need.
pub struct Values {
    pub constraints: Vec<f64>,
    pub ratios: Vec<f64>,
    pub denominators: Vec<f64>,
    /// `F w` and `G w` for each ratio.
    pub ratio_images: Vec<(Array1<f64>, Array1<f64>)>,
    /// `H w` for each quadratic, then `C w` for each cone.
    pub images: Vec<Array1<f64>>,
}

fn cone_scale(cone: &Form) -> f64 {
    Some(cone.size / (cone.matrix.nrows() as f64).sqrt()).filter(|size| size.is_normal()).unwrap_or(1.0)
}

impl<'a> Model<'a> {
    pub fn new(set: &'a FeasibleCone, splits: &[Array1<f64>], bounded: bool) -> Self {
        let region = set.region(splits);
        let (mut rows, mut sources) = (Vec::new(), Vec::new());
        for (index, row) in region.rows().rows().into_iter().enumerate() {
            let slope = norm(row.slice(s![1..]));
            let is_flat = slope <= FLAT_ROW * row[0].abs();
            if !is_flat || row[0] < 0.0 {
                let scale = if is_flat { -row[0] } else { slope };
                rows.extend(row.iter().map(|v| v / scale));
                sources.push((index, scale));
            }
        }
        let (mut quadratics, mut pinched) = (Vec::new(), Vec::new());
        for (index, h) in set.quadratics.iter().enumerate().filter(|(_, h)| h.size > 0.0) {
            let zero = ZERO_EIGENVALUE * h.size;
            match Cholesky::shifted(h.matrix.view(), zero).and_then(|_| eigh(h.matrix.view()).ok()) {
                Some(eigen) if eigen.values[0] <= zero => {
                    for (vector, _) in
                        eigen.vectors.columns().into_iter().zip(&eigen.values).filter(|&(_, &v)| v > zero)
                    {
                        rows.extend(vector.iter().copied().chain(vector.iter().map(|v| -v)));
                    }
                    pinched.push(index);
                }
                _ => quadratics.push((index, h.size / (set.dim() as f64).sqrt())),
            }
        }
        let rows = Array2::from_shape_vec((rows.len() / set.dim(), set.dim()), rows).expect("whole rows");
        let cones = set.own_cones().iter().map(|cone| &cone.matrix / cone_scale(cone)).collect();
        Self { set, bounded, rows, sources, region_rows: region.rows().nrows(), quadratics, pinched, cones }
    }

    /// The number of scalar constraints.
    pub fn len(&self) -> usize {
        self.rows.nrows() + self.quadratics.len() + 2 * self.cones.len()
    }

    /// The coordinates `y` of the ray through `w`; of the origin if that ray has `t = 0`.
    pub fn chart(&self, w: Option<ArrayView1<'_, f64>>) -> Array1<f64> {
        let y = w.map(|w| &w.slice(s![1..]) / (w[0] * self.set.rows[[0, 0]]));
        y.filter(|y| norm(y.view()).is_finite()).unwrap_or_else(|| Array1::zeros(self.set.dim() - 1))
    }

    pub fn point(&self, y: &Array1<f64>) -> Array1<f64> {
        std::iter::once(self.set.rows[[0, 0]].recip()).chain(y.iter().copied()).collect()
    }

    pub fn values(&self, ratios: &[(Form, Form)], y: &Array1<f64>) -> Values {
        let w = self.point(y);
        let mut constraints = self.rows.dot(&w).to_vec();
        let mut images = Vec::new();
        for &(index, scale) in &self.quadratics {
            let image = self.set.quadratics[index].matrix.dot(&w) / scale;
            constraints.push(-image.dot(&w));
            images.push(image);
        }
        for cone in &self.cones {
            let image = cone.dot(&w);
            let radius = norm(image.slice(s![1..]));
            constraints.extend([image[0] - radius, image[0] + radius]);
            images.push(image);
        }
        let ratio_images: Vec<_> = ratios.iter().map(|(f, g)| (f.matrix.dot(&w), g.matrix.dot(&w))).collect();
        let denominators: Vec<_> = ratio_images.iter().map(|(_, g)| g.dot(&w)).collect();
        let ratios = ratio_images.iter().zip(&denominators).map(|((f, _), g)| f.dot(&w) / g).collect();
        Values { constraints, ratios, denominators, ratio_images, images }
    }

    /// Whether a constraint lies squarely across the way from the origin through `y` to infinity.
    pub fn blocks(&self, y: &Array1<f64>) -> bool {
        let direction: Array1<f64> = std::iter::once(0.0).chain(y / norm(y.view())).collect();
        let rises = |h: &Form| {
            let curvature = norm(h.matrix.slice(s![1.., 1..]));
            direction.dot(&h.matrix.dot(&direction)) > SQUARELY * curvature
        };
        let leaves = |cone: &Array2<f64>| {
            let image = cone.dot(&direction);
            norm(image.slice(s![1..])) - image[0] > SQUARELY * norm(cone.slice(s![.., 1..]))
        };
        self.rows.dot(&direction).iter().any(|&slope| slope < -SQUARELY)
            || self.set.quadratics.iter().any(rises)
            || self.cones.iter().any(leaves)
    }

    /// How much the largest ratio varies around `y`, and over what length. `None` outside the ratios' domain.
    pub fn variation(&self, ratios: &[(Form, Form)], y: &Array1<f64>) -> Option<(f64, f64)> {
        let values = self.values(ratios, y);
        if !values.denominators.iter().all(|&g| g > 0.0) {
            return None;
        }
        let nearest = values.constraints.iter().copied().filter(|&c| c > 1e-6).fold(1.0, f64::min);
        let length = norm(y.view()).max(nearest);
        let top = (0..ratios.len()).max_by(|&i, &j| values.ratios[i].total_cmp(&values.ratios[j]))?;
        let (value, (f, g)) = (values.ratios[top], &values.ratio_images[top]);
        let slope = 2.0 * norm((f - &(g * value)).slice(s![1..]));
        let curvature = (ratios[top].0.size + value.abs() * ratios[top].1.size) / self.set.dim() as f64;
        let variation = (slope + curvature * length) * length / values.denominators[top];
        Some((if variation.is_normal() { variation } else { 1.0 }, length))
    }

    /// Multipliers of the scaled constraints as multipliers of the region.
    pub fn multipliers(&self, weights: Vec<f64>, duals: &[f64], cone_duals: &[Array1<f64>]) -> Multipliers {
        let mut rows = Array1::zeros(self.region_rows);
        self.sources.iter().zip(duals).for_each(|(&(index, scale), dual)| rows[index] = dual / scale);
        let mut quadratics = vec![0.0; self.set.quadratics.len()];
        let curved = self.quadratics.iter().zip(duals.iter().skip(self.rows.nrows()));
        curved.for_each(|(&(index, scale), dual)| quadratics[index] = dual / scale);
        let cones = cone_duals.iter().zip(&self.set.cones).flat_map(|(dual, cone)| dual / cone_scale(cone)).collect();
        let t = Combination { rows: Array1::ones(1), cones: Array1::zeros(0) };
        Multipliers { weights, quadratics, products: vec![(t, Combination { rows, cones })], ..Multipliers::default() }
    }
}
