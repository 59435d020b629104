//! Cuts that a relaxed point violates: squares of affine functions, and tangents to cones.

use crate::frame::Frame;
use crate::function::Cone;
use ndarray::Array2;
use qfrac_linalg::eigh;
use qfrac_model::certificate::Fact;

/// A violation below this, in the frame's columns, is left to branching.
const LEAST_VIOLATION: f64 = 1e-7;
/// A cone's multiplier is this much shorter than 1, so that rounding cannot make it longer.
const CONE_MARGIN: f64 = 1e-12;
/// A cone of at most this many rows starts with a box around it.
const MAX_BOXED: usize = 200;

pub fn separate(frame: &Frame<'_>, columns: &[f64]) -> Vec<Fact> {
    let mut cuts = Vec::new();
    for group in &frame.model.groups {
        cuts.extend(squares(frame, group, columns));
    }
    let x = frame.point(columns);
    cuts.extend(frame.model.hyperbolas().filter_map(|hyperbola| hyperbola.separate(frame, columns, &x)));
    cuts.extend(frame.model.whole_variables.iter().filter_map(|&j| chord(frame, j, x[j], columns)));
    for (k, cone) in frame.model.cones.iter().enumerate() {
        let (radius, direction) = cone.direction(&x);
        if radius - cone.axis.value(&x) > LEAST_VIOLATION * radius {
            cuts.push(Fact::Cone(k, direction.iter().map(|entry| entry * (1.0 - CONE_MARGIN)).collect()));
        }
    }
    cuts
}

/// The square of a whole variable lies above its chord between the whole numbers on either side of `x`.
fn chord(frame: &Frame<'_>, j: usize, x: f64, u: &[f64]) -> Option<Fact> {
    let square = u[frame.model.n() + frame.model.product(j, j)?];
    let (fraction, scale) = (x - x.floor(), frame.scales[j]);
    let shortfall = fraction * (1.0 - fraction) / (scale * scale) - (square - u[j] * u[j]);
    (scale > 0.0 && !frame.model.is_binary(&frame.model.whole, j) && shortfall > LEAST_VIOLATION)
        .then(|| Fact::Whole(vec![(j, 1.0)], -x.floor()))
}

/// Where the products `U` of the point `u` have `v'(U - uu')v < 0`, the square of `v'(x - u)` cuts it off
/// (Sherali and Fraticelli 2002). For one variable that is a tangent.
fn squares(frame: &Frame<'_>, group: &[usize], u: &[f64]) -> Vec<Fact> {
    let free: Vec<_> = group.iter().copied().filter(|&j| frame.scales[j] > 0.0).collect();
    let spread = |(a, b): (usize, usize)| u[frame.column(free[a], free[b])] - u[free[a]] * u[free[b]];
    let square = |vector: &[f64]| {
        let slopes: Vec<_> = free.iter().zip(vector).map(|(&j, v)| (j, v / frame.scales[j])).collect();
        let centre: f64 = slopes.iter().map(|&(j, slope)| slope * (frame.anchors[j] + frame.scales[j] * u[j])).sum();
        Fact::Square(slopes, -centre)
    };
    if free.len() <= 1 {
        return (free.first().is_some_and(|&j| !frame.model.is_whole(j)) && spread((0, 0)) < -LEAST_VIOLATION)
            .then(|| square(&[1.0]))
            .into_iter()
            .collect();
    }
    let Ok(eigen) = eigh(Array2::from_shape_fn((free.len(), free.len()), spread).view()) else { return Vec::new() };
    let negative = eigen.values.iter().zip(eigen.vectors.columns()).filter(|(value, _)| **value < -LEAST_VIOLATION);
    negative.map(|(_, vector)| square(&vector.to_vec())).collect()
}

/// Tangents on both sides of each anchor and of each row under a norm, without which a convex function of a free
/// variable would be unbounded.
pub fn first_tangents(frame: &Frame<'_>) -> Vec<Fact> {
    let mut variables: Vec<_> = frame.model.groups.iter().flatten().copied().collect();
    variables.sort_unstable();
    variables.dedup();
    let tangents = variables.into_iter().flat_map(|j| {
        let range = frame.ranges[j];
        let far = [range.low, range.high].into_iter().filter(|end| end.is_infinite());
        let places = far.flat_map(|end| [1.0, 1e2, 1e4].map(|reach| reach * end.signum()));
        places.map(move |u| Fact::Square(vec![(j, 1.0)], -(frame.anchors[j] + frame.scales[j] * u)))
    });
    let has_free = |cone: &Cone| {
        cone.rows
            .iter()
            .flat_map(|row| &row.linear)
            .any(|&(j, _)| (frame.ranges[j].high - frame.ranges[j].low).is_infinite())
    };
    let cones = frame.model.cones.iter().enumerate().filter(|(_, cone)| cone.rows.len() <= MAX_BOXED && has_free(cone));
    let sides = cones.flat_map(|(k, cone)| {
        let side = move |r: usize, sign: f64| {
            (0..cone.rows.len()).map(|other| sign * f64::from(other == r) * (1.0 - CONE_MARGIN)).collect()
        };
        (0..cone.rows.len()).flat_map(move |r| [1.0, -1.0].map(|sign| Fact::Cone(k, side(r, sign))))
    });
    tangents.chain(sides).collect()
}
