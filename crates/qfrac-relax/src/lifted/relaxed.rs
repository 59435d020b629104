//! What a relaxation leaves behind, and where to split its region.

use super::{Form, Multipliers, Objective, Region};
use ndarray::{Array1, Array2, Axis};
use qfrac_linalg::{congruence, eigh, gram, matmul};

/// A second eigenvalue of the lifted point below this is rounding.
const RANK_ONE: f64 = 1e-9;
/// A lifted point with less than this part of its trace on `t^2` has no useful mean in `x`.
const AT_INFINITY: f64 = 1e-4;
/// A split may move from the mean by this many standard deviations, tried in this many steps each way.
const MAX_OFFSET: f64 = 0.75;
const OFFSET_STEPS: i32 = 6;
/// Added to a row's length on the lifted point, as a part of the length that a row across the split would have.
const ROW_PADDING: f64 = 0.05;
/// The deeper of a split's two cuts only breaks ties.
const WEAKER_SIDE: f64 = 0.05;
/// A row that the relaxed point nearly meets confines it as if it were at least this far away.
const LEAST_DISTANCE: f64 = 1e-8;

/// A lifted point and multipliers: the result of a relaxation, and the start of the next.
#[derive(Clone, Debug, Default)]
pub struct Relaxed {
    /// Vectors `w`, one a row, whose outer products sum to the lifted point. The first is the heaviest.
    pub points: Array2<f64>,
    pub multipliers: Multipliers,
    /// An estimate, not a bound, of the relaxation's value with each form scaled to norm 1.
    pub value: f64,
    /// The part of the lifted point's trace outside its top eigenvector.
    pub spread: f64,
    /// The splitting's penalty; zero for the default.
    pub penalty: f64,
}

impl Relaxed {
    /// From orthogonal points in a frame's coordinates.
    pub(super) fn new(frame: &super::frame::Frame, points: Array2<f64>, value: f64, multipliers: Multipliers) -> Self {
        let masses = points.map_axis(Axis(1), |point| point.dot(&point));
        let spread = 1.0 - masses.first().map_or(1.0, |top| top / masses.sum());
        Self { points: frame.to_region(points), multipliers, value, spread, penalty: 0.0 }
    }

    /// A start from one point and its multipliers.
    pub fn at(point: Array1<f64>, multipliers: Multipliers) -> Self {
        Self { points: point.insert_axis(Axis(0)), multipliers, ..Self::default() }
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        size_of::<f64>() * (self.points.len() + self.multipliers.pairs.len() + self.multipliers.cone_pairs.len())
    }

    /// The largest ratio at the lifted point: an estimate of the level that the relaxation can reach.
    pub fn level(&self, objective: &Objective) -> f64 {
        let at = |form: &Form| (matmul(self.points.view(), form.matrix.view()) * &self.points).sum();
        let ratios = objective.ratios.iter().filter(|_| !self.points.is_empty());
        ratios.map(|(f, g)| at(f) / at(g)).reduce(f64::max).unwrap_or(f64::NAN)
    }

    /// The hyperplane through the lifted point's mean, across the direction of `X - xx'` along which the
    /// weighted forms curve down most. That direction is where the relaxation gains most by spreading out.
    pub fn steepest_split(&self, region: &Region<'_>, targets: &[Form]) -> Option<Array1<f64>> {
        if self.spread <= RANK_ONE {
            return None;
        }
        let is_finite = self.points.column(0).pow2().sum() > AT_INFINITY * self.points.pow2().sum();
        let up = if is_finite {
            Array1::from_shape_fn(self.points.ncols(), |j| f64::from(j == 0))
        } else {
            self.points.row(0).to_owned()
        };
        let heights = self.points.dot(&up);
        let mean = heights.dot(&self.points) / heights.dot(&heights);
        let deviations = &self.points - &(&heights.insert_axis(Axis(1)) * &mean);

        let Multipliers { weights, quadratics, .. } = self.multipliers.clone();
        let forms = region.lagrangian(targets, &Multipliers { weights, quadratics, ..Multipliers::default() });
        let curvature = eigh(congruence(forms.matrix.view(), deviations.t()).view()).ok()?;
        let curves_down = curvature.values[0] < -RANK_ONE * forms.size * deviations.pow2().sum();
        let choice = if curves_down { curvature } else { eigh((-gram(deviations.t(), deviations.t())).view()).ok()? };
        let mut normal = choice.vectors.column(0).dot(&deviations);
        let centre = normal.dot(&mean);
        normal.scaled_add(-centre, &up);
        let offset = self.deepest_offset(region, &normal, &up);
        normal.scaled_add(-offset, &up);
        let length = normal.dot(&normal).sqrt();
        length.is_normal().then(|| normal / length)
    }

    /// How far to move a split from the mean so that both children cut the lifted point off, by a negative
    /// product with some row. At the mean itself, a side that no row faces would cut nothing.
    fn deepest_offset(&self, region: &Region<'_>, normal: &Array1<f64>, up: &Array1<f64>) -> f64 {
        let length = |v: &Array1<f64>| v.dot(v).sqrt();
        let (along, heights) = (self.points.dot(normal), self.points.dot(up));
        let rows = matmul(region.rows(), self.points.t());
        // A row that vanishes on the lifted point holds only noise, so every row's length is padded.
        let padding = region.rows().map_axis(Axis(1), |row| row.dot(&row).sqrt())
            * (ROW_PADDING * length(&along) / length(normal));
        let sizes = rows.map_axis(Axis(1), |row| row.dot(&row).sqrt()) + padding;
        let score = |offset: f64| {
            let split = &along - &(&heights * offset);
            let cosines = rows.dot(&split) / &sizes / length(&split);
            let (above, below) =
                cosines.fold((0.0, 0.0), |(above, below): (f64, f64), &c| (above.max(-c), below.max(c)));
            above.min(below) + WEAKER_SIDE * above.max(below)
        };
        let deviation = length(&along) / length(&heights);
        let offsets = (-OFFSET_STEPS..=OFFSET_STEPS)
            .map(|step| MAX_OFFSET * deviation * f64::from(step) / f64::from(OFFSET_STEPS));
        offsets
            .map(|offset| (score(offset), offset))
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(0.0, |(_, offset)| offset)
    }

    /// The hyperplane through the heaviest point, across the direction in which the rows confine it least.
    /// Repeating it shrinks the region in every direction.
    pub fn shrinking_split(&self, region: &Region<'_>) -> Option<Array1<f64>> {
        let point = self.points.axis_iter(Axis(0)).next().filter(|point| point.len() > 1)?;
        let point = &point / point.dot(&point).sqrt();
        let mut rows = region.rows().to_owned();
        // An active row confines one side only, so every distance is padded.
        let distances: Vec<_> =
            rows.rows().into_iter().map(|row| row.dot(&point).max(0.0) / row.dot(&row).sqrt()).collect();
        let padding = distances.iter().copied().filter(|&distance| distance > LEAST_DISTANCE).fold(1.0, f64::min);
        for (mut row, distance) in rows.rows_mut().into_iter().zip(distances) {
            let (along, length) = (row.dot(&point), row.dot(&row).sqrt());
            row.scaled_add(-along, &point);
            row /= length * (distance + padding);
        }
        let mut metric = gram(rows.view(), rows.view());
        metric += &(&point.view().insert_axis(Axis(1)) * &point * (1.0 + metric.diag().sum()));
        eigh(metric.view()).ok().map(|eigen| eigen.vectors.column(0).to_owned())
    }
}
