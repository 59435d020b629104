//! The set of allowed weights, and the cone over it.

use crate::{InputError, Matrix, Problem, ProblemBuilder, Quadratic};
use ndarray::{Array1, ArrayView1, s};

/// Sums of bounds may miss the budget by this part of their size: ten caps of 0.1 do.
const SUM_TOLERANCE: f64 = 1e-12;
/// Weights whose sizes sum to more than this many budgets have run away.
const RUNAWAY: f64 = 1e6;
/// A weight this near a bound, relative to the largest weight, is at it. Interior-point methods stop just short.
const AT_BOUND: f64 = 1e-7;

#[derive(Clone, Debug)]
pub struct Weights {
    pub lower: Array1<f64>,
    pub upper: Array1<f64>,
    pub budget: f64,
}

/// `values`, followed by `fill` up to `length`.
pub fn padded(values: ArrayView1<'_, f64>, length: usize, fill: f64) -> Array1<f64> {
    Array1::from_shape_fn(length, |j| values.get(j).copied().unwrap_or(fill))
}

/// One row of `length` columns that starts with `values`.
pub fn row(values: ArrayView1<'_, f64>, length: usize) -> Matrix {
    padded(values, length, 0.0).insert_axis(ndarray::Axis(0)).into()
}

impl Weights {
    pub fn n(&self) -> usize {
        self.lower.len()
    }

    pub fn check(&self) -> Result<(), InputError> {
        let (budget, least, most) = (self.budget, self.lower.sum(), self.upper.sum());
        let slack = SUM_TOLERANCE * budget.abs();
        let cause = if !budget.is_finite() {
            format!("the budget is {budget}, but must be finite")
        } else if most < budget - slack {
            format!("the upper bounds sum to {most:.6}, so the weights cannot sum to {budget}")
        } else if least > budget + slack {
            format!("the lower bounds sum to {least:.6}, so the weights cannot sum to {budget}")
        } else if self.is_scale_free() && (least == 0.0 || most == 0.0 || self.n() == 1) {
            "weights that sum to zero need both a long and a short position; allow short sales".into()
        } else {
            return Ok(());
        };
        Err(InputError::new("weights", cause))
    }

    /// Whether the empty portfolio is allowed. Then any allowed portfolio can shrink, and only directions matter.
    pub fn is_scale_free(&self) -> bool {
        self.budget == 0.0 && self.lower.iter().all(|&lower| lower <= 0.0) && self.upper.iter().all(|&u| u >= 0.0)
    }

    /// What is left of the budget above the lower bounds, if any one asset may take it all: the set is then a simplex.
    pub fn simplex_size(&self) -> Option<f64> {
        let size = self.budget - self.lower.sum();
        (0..self.n()).all(|j| self.lower[j] + size <= self.upper[j]).then_some(size).filter(|size| size.is_finite())
    }

    /// Whether `x` is only a stage on the way to infinite positions.
    pub fn is_runaway(&self, x: &Array1<f64>) -> bool {
        let is_loose = |j: usize| if x[j] > 0.0 { self.upper[j] } else { self.lower[j] }.is_infinite();
        let loose: f64 = (0..self.n()).filter(|&j| is_loose(j)).map(|j| x[j].abs()).sum();
        let can_grow =
            self.lower.iter().any(|lower| lower.is_infinite()) && self.upper.iter().any(|upper| upper.is_infinite());
        can_grow && self.budget != 0.0 && loose > RUNAWAY * self.budget.abs()
    }

    /// The largest `mean'x`, exactly: the dual of this linear program is least at one of the means.
    pub fn best_mean(&self, mean: &Array1<f64>) -> f64 {
        let dual = |&price: &f64| {
            let gains = (0..self.n()).filter(|&j| mean[j] != price).map(|j| {
                let gain = mean[j] - price;
                gain * if gain > 0.0 { self.upper[j] } else { self.lower[j] }
            });
            price * self.budget + gains.sum::<f64>()
        };
        mean.iter().map(dual).fold(f64::INFINITY, f64::min)
    }

    /// The weights, then one variable above each of `floors`.
    pub fn set(&self, floors: &[f64]) -> ProblemBuilder {
        let length = self.n() + floors.len();
        Problem::builder(length)
            .lower(self.lower.iter().chain(floors).copied().collect::<Array1<_>>())
            .upper(padded(self.upper.view(), length, f64::INFINITY))
            .equalities(row(Array1::ones(self.n()).view(), length), vec![self.budget])
    }

    /// Whether the weights meet the bounds and the budget, by the solver's rule.
    pub fn allow(&self, x: &Array1<f64>) -> bool {
        let one = Quadratic::constant(self.n(), 1.0);
        self.set(&[]).ratio(one.clone(), one).build().is_ok_and(|set| set.is_feasible(x.view()))
    }

    /// The lower and upper bounds of `y` in [`Self::cone`], for a given `k`.
    pub fn bounds_of_multiple(&self, k: f64) -> (Array1<f64>, Array1<f64>) {
        let scaled = |bound: f64| match bound {
            0.0 => 0.0,
            _ if bound.is_infinite() || self.is_scale_free() => bound * f64::INFINITY,
            _ => bound * k,
        };
        (self.lower.mapv(scaled), self.upper.mapv(scaled))
    }

    /// The number of variables of [`Self::cone`] before the extra ones.
    pub fn cone_length(&self) -> usize {
        self.n() + usize::from(!self.is_scale_free())
    }

    /// The multiples `y = k x` of the weights; then `k >= 0`, unless the scale is free; then as in [`Self::set`].
    pub fn cone(&self, floors: &[f64]) -> Result<ProblemBuilder, InputError> {
        let (n, length) = (self.n(), self.cone_length() + floors.len());
        let signs = |bounds: &Array1<f64>, none: f64| bounds.mapv(|bound| if bound == 0.0 { 0.0 } else { none });
        let mut lower = padded(signs(&self.lower, f64::NEG_INFINITY).view(), self.cone_length(), 0.0).to_vec();
        lower.extend(floors);
        let upper = padded(signs(&self.upper, f64::INFINITY).view(), length, f64::INFINITY);
        let sum = padded(Array1::ones(n).view(), self.cone_length(), -self.budget);
        let builder = Problem::builder(length).lower(lower).upper(upper).equalities(row(sum.view(), length), vec![0.0]);
        if self.is_scale_free() {
            return Ok(builder);
        }
        let sides = (0..n).flat_map(|j| [(j, -1.0, self.lower[j]), (j, 1.0, self.upper[j])]);
        let sides: Vec<_> = sides.filter(|&(.., bound)| bound.is_finite() && bound != 0.0).collect();
        let entries = sides.iter().enumerate().flat_map(|(i, &(j, sign, bound))| [(i, j, sign), (i, n, -sign * bound)]);
        Ok(builder.inequalities(Matrix::sparse((sides.len(), length), entries)?, Array1::zeros(sides.len())))
    }

    /// The weights that a point of the cone is a multiple of; `None` if it lies at infinity.
    pub fn of_multiple(&self, point: &Array1<f64>) -> Option<Array1<f64>> {
        let y = point.slice(s![..self.n()]);
        if !self.is_scale_free() {
            let k = if self.budget == 0.0 { point[self.n()] } else { y.sum() / self.budget };
            return (k > 0.0).then(|| &y / k);
        }
        let room = (0..self.n()).map(|j| if y[j] > 0.0 { self.upper[j] } else { self.lower[j] } / y[j]);
        let scale = room.filter(|&room| room > 0.0).fold(2.0 / y.abs().sum(), f64::min);
        scale.is_finite().then(|| &y * scale)
    }

    /// Moves weights that are nearly at a bound onto it, and the largest other one so as to keep the budget.
    /// Where no weight has room for that, the result may miss the budget.
    pub fn snapped(&self, x: &Array1<f64>) -> Array1<f64> {
        let near = AT_BOUND * x.fold(0.0, |size: f64, weight| size.max(weight.abs()));
        let bound = |j: usize| [self.lower[j], self.upper[j]].into_iter().find(|bound| (x[j] - bound).abs() <= near);
        let mut snapped = Array1::from_shape_fn(x.len(), |j| bound(j).unwrap_or(x[j]));
        let room = |j: usize| (x[j] - self.lower[j]).min(self.upper[j] - x[j]).min(x[j].abs());
        let shortfall = self.budget - snapped.sum();
        let roomiest = (0..x.len()).max_by(|&i, &j| room(i).total_cmp(&room(j)));
        if let Some(j) = roomiest.filter(|&j| room(j) > near + shortfall.abs()) {
            snapped[j] += shortfall;
        }
        snapped
    }
}
