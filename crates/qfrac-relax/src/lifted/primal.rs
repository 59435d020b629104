//! Lifted points that meet the relaxation's constraints. Only such a point shows that a level cannot be proven.
//!
//! If `W` is feasible and each `G_i . W` is positive, every Lagrangian at a level above `max_i F_i . W / G_i . W`
//! is negative at `W`. So that maximum bounds the relaxation's value from above.

use super::accurate::Effort;
use super::region::norm;
use super::{FeasibleCone, Form, Objective, Region};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, concatenate, s};
use qfrac_linalg::{congruence, gram, matmul, svd_null_space};

/// A constraint may be missed by this part of its size, which is rounding. Some sets have no interior.
const ROUNDING: f64 = 1e-12;
/// Smaller singular values of a face's rows, and shorter remainders of the other rows, count as zero.
const RANK_TOLERANCE: f64 = 1e-10;
/// A row is tight if its squared height is below this part of the points' error.
const TIGHT_SHARE: f64 = 0.01;
/// Dinkelbach's iteration on a face converges superlinearly, or linearly where there are cones.
const MOST_ROUNDS: usize = 12;

/// `form . W`, where `W` is the sum of the points' outer products.
fn at(form: &Form, points: ArrayView2<'_, f64>) -> f64 {
    (matmul(points, form.matrix.view()) * points).sum()
}

/// How far a vector lies inside the second-order cone, axis first. It is superadditive.
fn depth(vector: ArrayView1<'_, f64>) -> f64 {
    vector[0] - vector.slice(s![1..]).pow2().sum().sqrt()
}

impl Region<'_> {
    /// An upper bound on the relaxation's value, from nearly feasible points, one a row; infinity if they give none.
    ///
    /// Their lifted point is mixed with as much of `centre`, an interior point of the region, as makes it feasible.
    pub fn attained_level(
        &self,
        objective: &Objective,
        points: ArrayView2<'_, f64>,
        centre: ArrayView1<'_, f64>,
    ) -> f64 {
        if points.is_empty() {
            return f64::INFINITY;
        }
        let share = self.share_of_centre(points, centre);
        let mixed = concatenate![Axis(0), points, (&centre * share.sqrt()).insert_axis(Axis(0))];
        let ratio = |(f, g): &(Form, Form)| {
            let (numerator, denominator) = (at(f, mixed.view()), at(g, mixed.view()));
            let is_positive = denominator > self.set.noise * g.size * norm(mixed.view()).powi(2);
            if is_positive && numerator.is_finite() { numerator / denominator } else { f64::INFINITY }
        };
        objective.ratios.iter().map(ratio).reduce(f64::max).unwrap_or(f64::INFINITY)
    }

    /// The least `theta` for which `W + theta cc'` is feasible; infinity if there is none.
    fn share_of_centre(&self, points: ArrayView2<'_, f64>, centre: ArrayView1<'_, f64>) -> f64 {
        let rounding = ROUNDING * norm(points).powi(2);
        // Each constraint's slack at the points and at the centre, and its size.
        let mut slacks: Vec<(f64, f64, f64)> = Vec::new();
        let (heights, room) = (matmul(points, self.rows.t()), self.rows.dot(&centre));
        for ((a, b), &product) in gram(heights.view(), heights.view()).indexed_iter().filter(|((a, b), _)| a < b) {
            slacks.push((product, room[a] * room[b], self.row_sizes[a] * self.row_sizes[b]));
        }
        for form in self.quadratics() {
            slacks.push((-at(&form, points), -at(&form, centre.insert_axis(Axis(0))), form.size));
        }
        for cone in &self.set.cones {
            let (products, inside) =
                (matmul(heights.t(), matmul(points, cone.matrix.t()).view()), cone.matrix.dot(&centre));
            for (a, product) in products.rows().into_iter().enumerate() {
                slacks.push((depth(product), depth((&inside * room[a]).view()), self.row_sizes[a] * cone.size));
            }
        }
        let mends = slacks.iter().filter(|(slack, room, _)| *slack < 0.0 && *room > 0.0);
        let share = mends.map(|(slack, room, size)| (-slack - 0.5 * rounding * size) / room).fold(0.0, f64::max);
        let is_feasible = slacks.iter().all(|(slack, room, size)| slack + share * room >= -rounding * size);
        if is_feasible { share } else { f64::INFINITY }
    }

    /// As [`Self::attained_level`], after solving the relaxation accurately on the face that the points approach.
    ///
    /// A row is zero on that face if its squared height on the points is well below their `error`, relative to the sizes of both.
    /// Dinkelbach's iteration starts at `level`, and ends when it gains less than `resolution`.
    pub fn attained_on_face(
        &self,
        objective: &Objective,
        (points, error): (ArrayView2<'_, f64>, f64),
        centre: ArrayView1<'_, f64>,
        (level, resolution): (f64, f64),
        effort: Effort<'_>,
    ) -> f64 {
        let mut attained = f64::INFINITY;
        let Some((basis, face)) = self.face(points, error) else { return attained };
        let mut points = points.to_owned();
        for _ in 0..MOST_ROUNDS {
            // Dividing each target by its denominator at the last point makes the convergence superlinear.
            let target = |(f, g): &(Form, Form)| {
                let weight = Some(at(g, points.view())).filter(|&weight| weight > 0.0).unwrap_or(g.size);
                Form::exact(congruence(f.plus(-level.min(attained), g).matrix.view(), basis.view()) / weight)
            };
            let targets: Vec<_> = objective.ratios.iter().map(target).collect();
            let solved = face.region(&[]).solve_accurately(&targets, effort);
            let Some(solved) = solved.filter(|solved| !solved.points.is_empty()) else { break };
            points = matmul(solved.points.view(), basis.t());
            let previous = level.min(attained);
            attained = attained.min(self.attained_level(objective, points.view(), centre));
            if attained >= previous - resolution || effort.monitor.stop().is_some() {
                break;
            }
        }
        attained
    }

    /// An orthonormal basis of the face, and the feasible cone in it. Its first row need not be a coordinate.
    fn face(&self, points: ArrayView2<'_, f64>, error: f64) -> Option<(Array2<f64>, FeasibleCone)> {
        let length = |vector: ArrayView1<'_, f64>| vector.dot(&vector).sqrt();
        let lengths: Array1<f64> = self.rows.map_axis(Axis(1), length);
        let heights = (!points.is_empty()).then(|| matmul(self.rows.view(), points.t()).map_axis(Axis(1), length))?;
        let least = (TIGHT_SHARE * error).sqrt() * norm(points);
        let tight: Vec<_> = (1..lengths.len()).filter(|&a| heights[a] < least * lengths[a]).collect();
        let unit_rows = self.rows.select(Axis(0), &tight) / lengths.select(Axis(0), &tight).insert_axis(Axis(1));
        let (basis, _) = svd_null_space(unit_rows.view(), RANK_TOLERANCE).ok()?;
        let rows = matmul(self.rows.view(), basis.view());
        let kept: Vec<_> = (0..lengths.len()).filter(|&a| length(rows.row(a)) > RANK_TOLERANCE * lengths[a]).collect();
        let set = self.set;
        let face = (!kept.is_empty()).then(|| FeasibleCone {
            rows: rows.select(Axis(0), &kept),
            row_sizes: self.row_sizes.select(Axis(0), &kept),
            intervals: Vec::new(),
            quadratics: set
                .quadratics
                .iter()
                .map(|h| h.with_matrix(congruence(h.matrix.view(), basis.view())))
                .collect(),
            cones: set.cones.iter().map(|cone| cone.with_matrix(matmul(cone.matrix.view(), basis.view()))).collect(),
            implied_cones: set.implied_cones,
            noise: set.noise,
        })?;
        Some((basis, face))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::array;

    /// Minimise `x` on `[0, 1]`, in `w = (t, x)`.
    fn interval() -> (FeasibleCone, Objective) {
        let set = FeasibleCone {
            rows: array![[1.0, 0.0], [0.0, 1.0], [1.0, -1.0]],
            row_sizes: array![1.0, 1.0, 2.0_f64.sqrt()],
            intervals: Vec::new(),
            quadratics: Vec::new(),
            cones: Vec::new(),
            implied_cones: 0,
            noise: 1e-15,
        };
        let ratios = vec![(Form::exact(array![[0.0, 0.5], [0.5, 0.0]]), set.one())];
        (set, Objective { ratios, floors: Vec::new() })
    }

    #[test]
    fn an_infeasible_point_refutes_no_level_below_the_value() {
        let (set, objective) = interval();
        let level = |x: f64, centre: f64| {
            set.region(&[]).attained_level(&objective, array![[1.0, x]].view(), array![1.0, centre].view())
        };
        assert_eq!(level(0.25, 0.5), 0.25);
        assert!((0.0..2e-3).contains(&level(-1e-3, 0.5)));
        assert_eq!(level(-1e-3, 0.0), f64::INFINITY);
    }
}
