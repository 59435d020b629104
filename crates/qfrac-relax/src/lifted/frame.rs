//! Coordinates in which a region's rows form an isometry.

use super::region::norm;
use super::{Form, Region};
use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use qfrac_linalg::{Cholesky, congruence, eigh, gram, matmul};
use std::borrow::Cow;
use std::ops::Range;

/// A direction that the unit rows see less than this gets a row of its own, with no sign constraint.
const FREE_DIRECTION: f64 = 1e-6;

/// How much more weight a row gets for being small at the expected point.
#[derive(Clone, Copy)]
pub(super) struct Weighting {
    /// The weight of the row `t`, whose products carry the KKT multipliers.
    of_t: f64,
    /// Added to each row's height, relative to a typical one, before its weight is taken.
    padding: f64,
}

impl Weighting {
    /// Where it is known which rows vanish, this saves more than half of the iterations.
    pub const SHARP: Self = Self { of_t: 1.5, padding: 0.03 };
    /// Elsewhere that would only raise the iterates' rank.
    pub const MILD: Self = Self { of_t: 0.5, padding: 0.3 };
}

/// With `v = L'w`, the scaled rows applied to `w` are `basis v`, and `basis` has orthonormal columns.
pub(super) struct Frame {
    /// The linear rows, the cones' rows, then the free rows.
    pub basis: Array2<f64>,
    /// What each row was multiplied by.
    pub scales: Array1<f64>,
    /// The number of linear rows.
    pub linear: usize,
    /// Each cone's rows.
    pub cones: Vec<Range<usize>>,
    factor: Cholesky,
}

impl Frame {
    /// `expected` are points, one a row, near which the solution should lie. There may be none.
    pub fn new(region: &Region<'_>, expected: ArrayView2<'_, f64>, weighting: Weighting) -> Option<Self> {
        let linear = region.rows.nrows();
        let mut rows = ndarray::concatenate![Axis(0), region.rows, region.cone_rows].as_standard_layout().into_owned();
        let mut cones = Vec::new();
        for cone in &region.set.cones {
            let start = cones.last().map_or(linear, |last: &Range<usize>| last.end);
            cones.push(start..start + cone.matrix.nrows());
        }
        let blocks: Vec<_> = (0..linear).map(|i| i..i + 1).chain(cones.iter().cloned()).collect();
        let mut scales = Array1::ones(rows.nrows());
        normalise(&mut rows, &mut scales, &blocks);
        // A row that is small at the expected point has large multipliers. More weight evens that out.
        let heights = (!expected.is_empty()).then(|| matmul(rows.slice(s![..linear, ..]), expected.t()));
        let typical = norm(expected) / (region.set.dim() as f64).sqrt();
        for a in 0..linear {
            let height = heights.as_ref().map_or(1.0, |heights| heights.row(a).dot(&heights.row(a)).sqrt() / typical);
            let weight = if a == 0 { weighting.of_t } else { 1.0 } / (height + weighting.padding).sqrt();
            rows.row_mut(a).mapv_inplace(|v| v * weight);
            scales[a] *= weight;
        }

        let mut metric = gram(rows.view(), rows.view());
        if Cholesky::shifted(metric.view(), -FREE_DIRECTION).is_none() {
            let eigen = eigh(metric.view()).ok()?;
            let free = eigen.values.iter().take_while(|&&value| value < 2.0 * FREE_DIRECTION).count();
            rows.append(Axis(0), eigen.vectors.slice(s![.., ..free]).t()).ok()?;
            rows = rows.as_standard_layout().into_owned();
            metric = gram(rows.view(), rows.view());
        }
        let factor = Cholesky::new(metric)?;
        let mut basis = rows;
        factor.forward(basis.view_mut().reversed_axes());
        Some(Self { basis, scales, linear, cones, factor })
    }

    /// The targets, then the quadratic inequalities, as forms of `v` with norm 1, and what each was divided by.
    pub fn unit_forms<'a>(
        &'a self,
        region: &'a Region<'a>,
        targets: &'a [Form],
    ) -> impl Iterator<Item = (Array2<f64>, f64)> {
        forms(region, targets).map(|form| normalised(self.factor.whiten(form.matrix.view())))
    }

    /// The same as forms of the rows' values, `basis v`.
    pub fn lifted_forms<'a>(
        &self,
        region: &'a Region<'a>,
        targets: &'a [Form],
    ) -> impl Iterator<Item = (Array2<f64>, f64)> + use<'a> {
        let inverse = self.to_region(self.basis.clone());
        forms(region, targets).map(move |form| normalised(congruence(form.matrix.view(), inverse.t())))
    }

    /// Points `v`, one a row, as points `w`.
    pub fn to_region(&self, mut points: Array2<f64>) -> Array2<f64> {
        self.factor.backward(points.view_mut().reversed_axes());
        points
    }

    /// Points `w`, one a row, as points `v`.
    pub fn to_frame(&self, points: ArrayView2<'_, f64>) -> Array2<f64> {
        matmul(points, self.factor.lower().view())
    }
}

/// With no target, `-t^2` stands in: it is least at finite points, and only emptiness makes it positive.
fn forms<'a>(region: &'a Region<'a>, targets: &'a [Form]) -> impl Iterator<Item = Cow<'a, Form>> {
    let stand_in = targets.is_empty().then(|| Cow::Owned(Form::exact(-region.set.one().matrix)));
    stand_in.into_iter().chain(targets.iter().map(Cow::Borrowed)).chain(region.quadratics())
}

fn normalised(form: Array2<f64>) -> (Array2<f64>, f64) {
    let size = Some(norm(form.view())).filter(|size| size.is_normal()).unwrap_or(1.0);
    (form * size.recip(), size)
}

/// Scales each block to a mean squared row norm of 1.
fn normalise(rows: &mut Array2<f64>, scales: &mut Array1<f64>, blocks: &[Range<usize>]) {
    for block in blocks {
        let mut part = rows.slice_mut(s![block.clone(), ..]);
        let size = norm(part.view()) / (block.len() as f64).sqrt();
        if size > 0.0 {
            part /= size;
            scales.slice_mut(s![block.clone()]).mapv_inplace(|scale| scale / size);
        }
    }
}
