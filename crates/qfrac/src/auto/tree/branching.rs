//! Where to split a region, given its relaxation's lifted point `X` with the mean `x`.

use ndarray::{Array1, Axis};
use qfrac_linalg::{congruence, eigh, gram, matmul, norm};
use qfrac_relax::lifted::{FeasibleCone, Form, Interval, Multipliers, Region, Relaxed};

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
/// A split at a variable's ends removes all that lies between, so it wins with this share of the best score.
const ENDS_SHARE: f64 = 0.1;
/// A variable of width 1 with less variance is as good as fixed.
const LEAST_VARIANCE: f64 = 1e-3;

/// The interval, among those of concave variables, at whose ends a split moves the lifted point most;
/// `None` if the point is spread mainly along other variables.
///
/// A variable's score is the squared length of its column in the covariance `X - xx'`, for widths of 1.
/// Fixing the variable takes that column out.
pub fn widest_interval(relaxed: &Relaxed, set: &FeasibleCone, is_concave: &[bool]) -> Option<Interval> {
    if relaxed.spread <= RANK_ONE || !is_concave.contains(&true) {
        return None;
    }
    let t = relaxed.points.dot(&set.rows.row(0));
    let lower_rows: Vec<_> = set.intervals.iter().map(|interval| interval.rows[0]).collect();
    let widths: Array1<f64> = set.intervals.iter().map(|interval| interval.width).collect();
    let positions = matmul(relaxed.points.view(), set.rows.select(Axis(0), &lower_rows).t()) / widths / norm(&t);
    let t = &t / norm(&t);
    let means = t.dot(&positions);
    let deviations = positions - &t.insert_axis(Axis(1)) * &means;
    let covariance = gram(deviations.view(), deviations.view());
    let score = |j: usize| covariance.row(j).pow2().sum();

    let all = 0..set.intervals.len();
    let concave = all.clone().filter(|&j| is_concave[set.intervals[j].variable]);
    let best = concave.max_by(|&i, &j| score(i).total_cmp(&score(j)))?;
    let is_wide =
        covariance[[best, best]] > LEAST_VARIANCE && score(best) >= ENDS_SHARE * all.map(score).fold(0.0, f64::max);
    is_wide.then(|| set.intervals[best])
}

/// The hyperplane through the lifted point's mean, across the direction of `X - xx'` along which the
/// weighted forms curve down most. That direction is where the relaxation gains most by spreading out.
pub fn steepest_split(relaxed: &Relaxed, region: &Region<'_>, targets: &[Form]) -> Option<Array1<f64>> {
    if relaxed.spread <= RANK_ONE {
        return None;
    }
    let is_finite = relaxed.points.column(0).pow2().sum() > AT_INFINITY * relaxed.points.pow2().sum();
    let up = if is_finite {
        Array1::from_shape_fn(relaxed.points.ncols(), |j| f64::from(j == 0))
    } else {
        relaxed.points.row(0).to_owned()
    };
    let heights = relaxed.points.dot(&up);
    let mean = heights.dot(&relaxed.points) / heights.dot(&heights);
    let deviations = &relaxed.points - &(&heights.insert_axis(Axis(1)) * &mean);

    let Multipliers { weights, quadratics, .. } = relaxed.multipliers.clone();
    let forms = region.lagrangian(targets, &Multipliers { weights, quadratics, ..Multipliers::default() });
    let curvature = eigh(congruence(forms.matrix.view(), deviations.t()).view()).ok()?;
    let curves_down = curvature.values[0] < -RANK_ONE * forms.size * deviations.pow2().sum();
    let choice = if curves_down { curvature } else { eigh((-gram(deviations.t(), deviations.t())).view()).ok()? };
    let mut normal = choice.vectors.column(0).dot(&deviations);
    if curves_down && is_finite {
        // The forms' slope changes along that direction. Leaning towards the change saves about a tenth of the nodes.
        let mut change = -forms.matrix.dot(&normal);
        change[0] = 0.0;
        normal = &normal / norm(&normal) + &change / norm(&change);
    }
    let centre = normal.dot(&mean);
    normal.scaled_add(-centre, &up);
    let offset = deepest_offset(relaxed, region, &normal, &up);
    normal.scaled_add(-offset, &up);
    let length = norm(&normal);
    length.is_normal().then(|| normal / length)
}

/// How far to move a split from the mean so that both children cut the lifted point off, by a negative
/// product with some row. At the mean itself, a side that no row faces would cut nothing.
fn deepest_offset(relaxed: &Relaxed, region: &Region<'_>, normal: &Array1<f64>, up: &Array1<f64>) -> f64 {
    let (along, heights) = (relaxed.points.dot(normal), relaxed.points.dot(up));
    let rows = matmul(region.rows(), relaxed.points.t());
    // A row that vanishes on the lifted point holds only noise, so every row's length is padded.
    let padding = region.rows().map_axis(Axis(1), norm) * (ROW_PADDING * norm(&along) / norm(normal));
    let sizes = rows.map_axis(Axis(1), norm) + padding;
    let score = |offset: f64| {
        let split = &along - &(&heights * offset);
        let cosines = rows.dot(&split) / &sizes / norm(&split);
        let (above, below) = cosines.fold((0.0, 0.0), |(above, below): (f64, f64), &c| (above.max(-c), below.max(c)));
        above.min(below) + WEAKER_SIDE * above.max(below)
    };
    let deviation = norm(&along) / norm(&heights);
    let offsets =
        (-OFFSET_STEPS..=OFFSET_STEPS).map(|step| MAX_OFFSET * deviation * f64::from(step) / f64::from(OFFSET_STEPS));
    offsets.map(|offset| (score(offset), offset)).max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0.0, |(_, offset)| offset)
}

/// The hyperplane through the heaviest point, across the direction in which the rows confine it least.
/// Repeating it shrinks the region in every direction.
pub fn shrinking_split(relaxed: &Relaxed, region: &Region<'_>) -> Option<Array1<f64>> {
    let point = relaxed.points.axis_iter(Axis(0)).next().filter(|point| point.len() > 1)?;
    let point = &point / norm(point);
    let mut rows = region.rows().to_owned();
    // An active row confines one side only, so every distance is padded.
    let distances: Vec<_> = rows.rows().into_iter().map(|row| row.dot(&point).max(0.0) / norm(&row)).collect();
    let padding = distances.iter().copied().filter(|&distance| distance > LEAST_DISTANCE).fold(1.0, f64::min);
    for (mut row, distance) in rows.rows_mut().into_iter().zip(distances) {
        let (along, length) = (row.dot(&point), norm(&row));
        row.scaled_add(-along, &point);
        row /= length * (distance + padding);
    }
    let mut metric = gram(rows.view(), rows.view());
    metric += &(&point.view().insert_axis(Axis(1)) * &point * (1.0 + metric.diag().sum()));
    eigh(metric.view()).ok().map(|eigen| eigen.vectors.column(0).to_owned())
}
