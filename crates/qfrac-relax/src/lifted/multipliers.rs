//! Dual information, and the form that it makes.

use super::region::{FeasibleCone, Form, Region};
use super::triangle::Triangle;
use ndarray::{Array1, Array2, ArrayViewMut1, s};
use qfrac_linalg::{congruence, gemm, matmul, symmetrise};
use std::borrow::Cow;

/// A cone's multiplier is kept this far inside, so that a checker's rounding cannot push it out.
const CONE_MARGIN: f64 = 1e-12;

/// A larger multiplier comes from dividing by a form that vanishes, and a certificate could not hold it.
const MAX_MULTIPLIER: f64 = 1e90;
/// A term this small, relative to the whole Lagrangian, belongs to an inactive constraint.
const NEGLIGIBLE: f64 = 1e-8;

/// A linear form that is nonnegative on a region.
#[derive(Clone, Debug, Default)]
pub struct Combination {
    /// Weights of the first rows.
    pub rows: Array1<f64>,
    /// A vector in each of the first cones, one after another.
    pub cones: Array1<f64>,
}

/// Multipliers for a region. They stay valid on its parts. Whatever is missing is zero.
#[derive(Clone, Debug, Default)]
pub struct Multipliers {
    /// `u`: the weight of each target form.
    pub weights: Vec<f64>,
    /// `v`: for each quadratic constraint, then for each squared cone.
    pub quadratics: Vec<f64>,
    /// `N`: symmetric, for the products of the first rows with each other.
    pub pairs: Array2<f64>,
    /// For each of the first rows, the cone vectors that it multiplies.
    pub cone_pairs: Array2<f64>,
    /// Further products.
    pub products: Vec<(Combination, Combination)>,
    /// Triangle inequalities, each with its weight.
    pub triangles: Vec<(Triangle, f64)>,
}

impl Multipliers {
    /// Moves every multiplier into its cone. NaN becomes zero.
    pub(super) fn project(&mut self, set: &FeasibleCone) {
        let clip = |v: &mut f64| *v = if *v > MAX_MULTIPLIER { 0.0 } else { v.max(0.0) };
        self.weights.iter_mut().chain(&mut self.quadratics).chain(&mut self.pairs).for_each(clip);
        self.triangles.iter_mut().for_each(|(_, weight)| clip(weight));
        symmetrise(&mut self.pairs);
        self.cone_pairs.rows_mut().into_iter().for_each(|vectors| raise_axes(vectors, set));
        for combination in self.products.iter_mut().flat_map(|(left, right)| [left, right]) {
            combination.rows.iter_mut().for_each(clip);
            raise_axes(combination.cones.view_mut(), set);
        }
    }
}

fn raise_axes(mut vectors: ArrayViewMut1<'_, f64>, set: &FeasibleCone) {
    let mut start = 0;
    for cone in &set.cones {
        let end = start + cone.matrix.nrows();
        if end > vectors.len() {
            return vectors.slice_mut(s![start..]).fill(0.0);
        }
        let radius = vectors.slice(s![start + 1..end]).fold(0.0, |norm: f64, v| norm.hypot(*v));
        vectors[start] = vectors[start].max(radius * (1.0 + CONE_MARGIN));
        start = end;
    }
}

impl Region<'_> {
    /// The linear form of a combination, and the size of its terms.
    pub fn linear_form(&self, combination: &Combination) -> (Array1<f64>, f64) {
        let (rows, cones) = (..combination.rows.len(), ..combination.cones.len());
        let form = combination.rows.dot(&self.rows.slice(s![rows, ..]))
            + combination.cones.dot(&self.cone_rows.slice(s![cones, ..]));
        let size = combination.rows.abs().dot(&self.row_sizes.slice(s![rows]))
            + combination.cones.abs().dot(&self.cone_sizes.slice(s![cones]));
        (form, size)
    }

    /// The multipliers with the negligible ones set to zero. An interior-point method leaves such traces on
    /// inactive constraints, and they spoil a proof that must be exactly flat in some direction.
    pub fn pruned(&self, targets: &[Form], multipliers: &Multipliers) -> Multipliers {
        let least = NEGLIGIBLE * self.lagrangian(targets, multipliers).size;
        let prune = |weight: &mut f64, size: f64| *weight = if weight.abs() * size < least { 0.0 } else { *weight };
        let mut pruned = multipliers.clone();
        pruned.weights.iter_mut().zip(targets).for_each(|(u, target)| prune(u, target.size));
        pruned.quadratics.iter_mut().zip(self.quadratics()).for_each(|(v, form)| prune(v, form.size));
        pruned.pairs.indexed_iter_mut().for_each(|((a, b), n)| prune(n, self.row_sizes[a] * self.row_sizes[b]));
        // A cone's vector goes whole or not at all.
        let prune_cones = |mut vectors: ArrayViewMut1<'_, f64>, size: f64| {
            let (mut start, mut is_negligible) = (0, false);
            let mut cones = self.set.cones.iter();
            for (r, entry) in vectors.iter_mut().enumerate() {
                if r == start
                    && let Some(cone) = cones.next()
                {
                    (start, is_negligible) = (start + cone.matrix.nrows(), entry.abs() * size * cone.size < least);
                }
                *entry = if is_negligible { 0.0 } else { *entry };
            }
        };
        pruned
            .cone_pairs
            .rows_mut()
            .into_iter()
            .zip(&self.row_sizes)
            .for_each(|(vectors, &size)| prune_cones(vectors, size));
        for (left, right) in &mut pruned.products {
            let (_, size) = self.linear_form(left);
            right.rows.iter_mut().zip(&self.row_sizes).for_each(|(weight, row)| prune(weight, size * row));
            prune_cones(right.cones.view_mut(), size);
        }
        pruned
    }

    /// `sum u_i targets_i`, plus terms that projected multipliers make nonpositive on the region.
    pub fn lagrangian(&self, targets: &[Form], multipliers: &Multipliers) -> Form {
        let dim = self.set.dim();
        let mut sum = Form::exact(Array2::zeros((dim, dim)));
        let mut add = |weight: f64, form: &Form| {
            if weight != 0.0 {
                sum.matrix.scaled_add(weight, &form.matrix);
                sum.size += weight * form.size;
            }
        };
        multipliers.weights.iter().zip(targets).for_each(|(&u, target)| add(u, target));
        multipliers.quadratics.iter().zip(self.quadratics()).for_each(|(&v, form)| add(v, &form));

        let (pairs, size) = self.row_products(multipliers);
        if !pairs.is_empty() {
            sum.matrix -= &congruence(pairs.view(), self.rows.slice(s![..pairs.nrows(), ..]));
            sum.size += size;
        }
        if !multipliers.cone_pairs.is_empty() {
            let first = ..multipliers.cone_pairs.nrows();
            let right = matmul(multipliers.cone_pairs.view(), self.cone_rows.view());
            gemm(sum.matrix.view_mut(), true, -1.0, self.rows.slice(s![first, ..]).t(), right.view());
            sum.size += self.row_sizes.slice(s![first]).dot(&multipliers.cone_pairs.abs().dot(&self.cone_sizes));
        }
        for (left, right) in &multipliers.products {
            let ((left, left_size), (right, right_size)) = (self.linear_form(left), self.linear_form(right));
            sum.matrix.rows_mut().into_iter().zip(&left).for_each(|(mut row, &l)| row.scaled_add(-l, &right));
            sum.size += left_size * right_size;
        }
        symmetrise(&mut sum.matrix);
        sum
    }

    /// The weight of each product of two of the first rows, from `pairs` and `triangles`; and the size of those terms.
    fn row_products<'m>(&self, multipliers: &'m Multipliers) -> (Cow<'m, Array2<f64>>, f64) {
        let (given, sizes) = (multipliers.pairs.nrows(), &self.row_sizes);
        let mut size = sizes.slice(s![..given]).dot(&multipliers.pairs.dot(&sizes.slice(s![..given])));
        if multipliers.triangles.is_empty() {
            return (Cow::Borrowed(&multipliers.pairs), size);
        }
        let mut pairs = Array2::zeros((sizes.len(), sizes.len()));
        pairs.slice_mut(s![..given, ..given]).assign(&multipliers.pairs);
        for (triangle, weight) in &multipliers.triangles {
            for ([a, b], coefficient) in triangle.products(&self.set.intervals) {
                pairs[[a, b]] += 0.5 * weight * coefficient;
                pairs[[b, a]] += 0.5 * weight * coefficient;
                size += (weight * coefficient).abs() * sizes[a] * sizes[b];
            }
        }
        (Cow::Owned(pairs), size)
    }
}
