//! The set of allowed weights, and the cone over it.

use super::limits::{CONVEX, Limit, Limits};
use crate::{Domain, InputError, Matrix, Problem, ProblemBuilder, Quadratic};
use ndarray::{Array1, ArrayView1, s};

/// Sums of bounds may miss the budget by this part of their size: ten caps of 0.1 do.
pub const SUM_TOLERANCE: f64 = 1e-12;
/// Weights whose sizes sum to more than this many budgets have run away.
const RUNAWAY: f64 = 1e6;
/// A weight this near a bound, relative to the largest weight, is at it. Interior-point methods stop just short.
const AT_BOUND: f64 = 1e-7;
/// A ceiling is this many times the largest value, which is more than rounding needs.
const CEILING_ROOM: f64 = 1.01;
/// The limits whose resting points [`Weights::snapped`] knows.
const SNAPPING_ACCEPTS: [Limit; 6] =
    [Limit::Sums, Limit::Gross, Limit::Turnover, Limit::Volatility, Limit::Assets, Limit::Holding];

#[derive(Clone, Debug)]
pub struct Weights {
    pub lower: Array1<f64>,
    pub upper: Array1<f64>,
    pub budget: f64,
    pub limits: Limits,
}

/// `values`, followed by `fill` up to `length`.
pub fn padded(values: ArrayView1<'_, f64>, length: usize, fill: f64) -> Array1<f64> {
    Array1::from_shape_fn(length, |j| values.get(j).copied().unwrap_or(fill))
}

/// One row of `length` columns that starts with `values`.
pub fn row(values: ArrayView1<'_, f64>, length: usize) -> Matrix {
    padded(values, length, 0.0).insert_axis(ndarray::Axis(0)).into()
}

pub fn unit(index: usize, length: usize) -> Array1<f64> {
    Array1::from_shape_fn(length, |j| f64::from(j == index))
}

/// Whether weights within these bounds can meet the budget, with a portfolio that is not empty.
pub fn check_budget(lower: &Array1<f64>, upper: &Array1<f64>, budget: f64) -> Result<(), InputError> {
    let (least, most, slack) = (lower.sum(), upper.sum(), SUM_TOLERANCE * budget.abs());
    let cause = if !budget.is_finite() {
        format!("the budget is {budget}, but must be finite")
    } else if most < budget - slack {
        format!("the upper bounds sum to {most:.6}, so the weights cannot sum to {budget}")
    } else if least > budget + slack {
        format!("the lower bounds sum to {least:.6}, so the weights cannot sum to {budget}")
    } else if holds_origin(lower, upper, budget) && (least == 0.0 || most == 0.0 || lower.len() == 1) {
        "weights that sum to zero need both a long and a short position; allow short sales".into()
    } else {
        return Ok(());
    };
    Err(InputError::new("weights", cause))
}

/// Whether the bounds and the budget allow the empty portfolio.
pub fn holds_origin(lower: &Array1<f64>, upper: &Array1<f64>, budget: f64) -> bool {
    budget == 0.0 && lower.iter().all(|&lower| lower <= 0.0) && upper.iter().all(|&upper| upper >= 0.0)
}

impl Weights {
    pub fn n(&self) -> usize {
        self.lower.len()
    }

    /// Whether the empty portfolio is allowed.
    pub fn allow_nothing(&self) -> bool {
        holds_origin(&self.lower, &self.upper, self.budget) && self.limits.allow_nothing()
    }

    /// Whether any allowed portfolio can shrink, so that only directions matter.
    pub fn is_scale_free(&self) -> bool {
        self.allow_nothing() && self.limits.are_scale_free()
    }

    /// Whether [`Self::cone`] can state the limits.
    pub fn has_cone(&self) -> bool {
        self.limits.are_among(&CONVEX)
    }

    /// The points of [`Self::set`] that count: the empty portfolio has no ratio.
    pub fn domain(&self) -> Domain {
        if self.allow_nothing() { Domain::Positive } else { Domain::All }
    }

    /// A length that some best portfolio has at least.
    pub fn least_length(&self) -> f64 {
        if self.budget != 0.0 {
            return self.budget.abs() / (self.n() as f64).sqrt();
        }
        let sizes = self.lower.iter().chain(&self.upper).map(|bound| bound.abs()).filter(|&size| size > 0.0);
        self.limits.least_length(sizes.fold(1.0, f64::min))
    }

    /// What is left of the budget above the lower bounds, if any one asset may take it all: they then make a simplex.
    pub fn simplex_size(&self) -> Option<f64> {
        let size = self.budget - self.lower.sum();
        (0..self.n()).all(|j| self.lower[j] + size <= self.upper[j]).then_some(size).filter(|size| size.is_finite())
    }

    /// Whether `x` is only a stage on the way to infinite positions.
    pub fn is_runaway(&self, x: &Array1<f64>) -> bool {
        let (lower, upper) = (&self.limits.ranges.lower, &self.limits.ranges.upper);
        let is_loose = |j: usize| if x[j] > 0.0 { upper[j] } else { lower[j] }.is_infinite();
        let loose: f64 = (0..self.n()).filter(|&j| is_loose(j)).map(|j| x[j].abs()).sum();
        let can_grow = lower.iter().any(|lower| lower.is_infinite()) && upper.iter().any(|upper| upper.is_infinite());
        can_grow && self.budget != 0.0 && loose > RUNAWAY * self.budget.abs()
    }

    /// The largest `mean'x` within the weights' ranges and the budget, and so at least that under the limits.
    /// The dual of this linear program is least at one of the means.
    pub fn best_mean(&self, mean: &Array1<f64>) -> f64 {
        let (lower, upper) = (&self.limits.ranges.lower, &self.limits.ranges.upper);
        let dual = |&price: &f64| {
            let gains = (0..self.n()).filter(|&j| mean[j] != price).map(|j| {
                let gain = mean[j] - price;
                gain * if gain > 0.0 { upper[j] } else { lower[j] }
            });
            price * self.budget + gains.sum::<f64>()
        };
        mean.iter().map(dual).fold(f64::INFINITY, f64::min)
    }

    /// The number of variables of [`Self::set`] before the extra ones.
    pub fn set_length(&self) -> usize {
        self.n() + self.limits.count()
    }

    /// The weights, then the limits' own variables, then one variable above each of `floors`.
    pub fn set(&self, floors: &[f64]) -> Result<ProblemBuilder, InputError> {
        self.set_within(floors, &vec![f64::INFINITY; floors.len()])
    }

    /// The same, where the extra variables also have `ceilings`.
    pub fn set_within(&self, floors: &[f64], ceilings: &[f64]) -> Result<ProblemBuilder, InputError> {
        let (limits, length) = (&self.limits, self.set_length() + floors.len());
        // Ends that cross would be an error, where the limits only contradict each other.
        let ceilings: Vec<_> = ceilings.iter().zip(floors).map(|(ceiling, floor)| ceiling.max(*floor)).collect();
        let builder = Problem::builder(length)
            .lower([&limits.ranges.lower.to_vec(), &vec![0.0; limits.count()], floors].concat())
            .upper([limits.ranges.upper.to_vec(), limits.ceilings(), ceilings].concat())
            .equalities(row(Array1::ones(self.n()).view(), length), vec![self.budget]);
        limits.state(builder, length)
    }

    /// A ceiling for an extra variable that is at most `sum |coefficient x|`. A search over binaries is far shorter
    /// with one, and it has finite ranges to draw it from. Other problems get none.
    pub fn ceiling(&self, coefficients: ArrayView1<'_, f64>) -> f64 {
        let ranges = &self.limits.ranges;
        let terms = (0..self.n()).map(|j| coefficients[j].abs() * ranges.upper[j].max(-ranges.lower[j]));
        if self.has_cone() { f64::INFINITY } else { CEILING_ROOM * terms.sum::<f64>() }
    }

    /// Whether the weights meet the bounds, the budget and the limits, by the solver's rule.
    /// Every weight that is not exactly zero counts as held.
    pub fn allow(&self, x: &Array1<f64>) -> bool {
        let one = Quadratic::constant(self.set_length(), 1.0);
        let point: Array1<f64> = x.iter().copied().chain(self.limits.variables_at(x.view(), 1.0)).collect();
        let set = self.set(&[]).and_then(|set| set.ratio(one.clone(), one).build());
        set.is_ok_and(|set| set.is_feasible(point.view()))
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
        if self.is_scale_free() { self.n() } else { self.set_length() + 1 }
    }

    /// The multiples `y = k x` of the weights; then `k >= 0` and the limits' own variables, unless the scale is free;
    /// then one variable above each of `floors`. It needs [`Self::has_cone`].
    pub fn cone(&self, floors: &[f64]) -> Result<ProblemBuilder, InputError> {
        let (n, length) = (self.n(), self.cone_length() + floors.len());
        let signs = |bounds: &Array1<f64>, none: f64| bounds.mapv(|bound| if bound == 0.0 { 0.0 } else { none });
        let mut lower = padded(signs(&self.lower, f64::NEG_INFINITY).view(), self.cone_length(), 0.0).to_vec();
        lower.extend(floors);
        let upper = padded(signs(&self.upper, f64::INFINITY).view(), length, f64::INFINITY);
        let sum = padded(Array1::ones(n).view(), self.cone_length().min(n + 1), -self.budget);
        let builder = Problem::builder(length).lower(lower).upper(upper).equalities(row(sum.view(), length), vec![0.0]);
        if self.is_scale_free() {
            return self.limits.state_for_directions(builder, length);
        }
        let sides = (0..n).flat_map(|j| [(j, -1.0, self.lower[j]), (j, 1.0, self.upper[j])]);
        let sides: Vec<_> = sides.filter(|&(.., bound)| bound.is_finite() && bound != 0.0).collect();
        let entries = sides.iter().enumerate().flat_map(|(i, &(j, sign, bound))| [(i, j, sign), (i, n, -sign * bound)]);
        let builder = builder.inequalities(Matrix::sparse((sides.len(), length), entries)?, Array1::zeros(sides.len()));
        self.limits.state_for_multiples(builder, length)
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
        scale.is_finite().then(|| &y * self.limits.largest_scale(y, scale))
    }

    /// Moves weights that are nearly at a bound or a limit's resting point onto it, and the roomiest other one so as
    /// to keep the budget. The result may miss the budget or a limit, so [`Self::allow`] must judge it.
    pub fn snapped(&self, x: &Array1<f64>) -> Array1<f64> {
        if !self.limits.are_among(&SNAPPING_ACCEPTS) {
            return x.clone();
        }
        let rests = |j: usize| [self.lower[j], self.upper[j]].into_iter().chain(self.limits.resting_points(j));
        let near = AT_BOUND * x.fold(0.0, |size: f64, weight| size.max(weight.abs()));
        let bound = |j: usize| rests(j).find(|bound| (x[j] - bound).abs() <= near);
        let mut snapped = Array1::from_shape_fn(x.len(), |j| bound(j).unwrap_or(x[j]));
        let room = |j: usize| rests(j).fold(x[j].abs(), |room, rest| room.min((x[j] - rest).abs()));
        let shortfall = self.budget - snapped.sum();
        let roomiest = (0..x.len()).max_by(|&i, &j| room(i).total_cmp(&room(j)));
        if let Some(j) = roomiest.filter(|&j| room(j) > near + shortfall.abs()) {
            snapped[j] += shortfall;
        }
        snapped
    }
}
