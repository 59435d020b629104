//! One damped primal-dual Newton step on the barrier function.
//!
//! With the constraints `c_i(y) >= 0`, their violations `e_i`, and the top `tau` of the ratios `r_k`, that is
//!
//! ```text
//! tau - mu sum_k log(tau - r_k)  +  sum_i (price e_i - mu log(c_i + e_i) - mu log e_i)
//! ```
//!
//! at its best `tau` and `e`. Eliminating those and the multipliers from the KKT system leaves
//!
//! ```text
//! (sum_k u_k r_k'' - sum_i v_i c_i'' + J' D J) step = -gradient,    D_i = 1 / (slack_i / v_i + e_i^2 / mu)
//! ```
//!
//! where `J` holds the gradients of the slacks, and `D` is called their stiffness.

use super::LocalSolution;
use super::barrier::Barrier;
use super::model::{Model, Values};
use ndarray::{Array1, Array2, Axis, s};
use qfrac_linalg::kernels::vectorised;
use qfrac_linalg::{Cholesky, gemm, gram, norm};
use qfrac_relax::lifted::Form;

/// A step keeps at least this part of each slack and multiplier.
const KEPT: f64 = 0.005;
/// A multiplier stays within this factor of its barrier estimate.
const DUAL_BAND: f64 = 1e4;
const ARMIJO: f64 = 1e-4;
const MAX_BACKTRACKS: usize = 40;
const MAX_DOUBLINGS: usize = 8;

pub struct Iterate<'a> {
    model: &'a Model<'a>,
    ratios: &'a [(Form, Form)],
    pub barrier: Barrier,
    y: Array1<f64>,
    values: Values,
    /// For the constraints, then the ratios: the multipliers in the Hessian.
    duals: Vec<f64>,
    /// The last Newton system's own multipliers, which cancel the gradient exactly.
    estimates: Vec<f64>,
    cone_estimates: Vec<Array1<f64>>,
    /// The last multiple of the identity that made the Hessian definite.
    convexifier: f64,
    previous_violation: f64,
}

/// The Newton system. Its terms are the constraints, then the ratios' slacks.
struct System {
    jacobian: Array2<f64>,
    slacks: Vec<f64>,
    stiffness: Vec<f64>,
    /// Each cone's unit radial direction, and its stiffness across that.
    cones: Vec<(Array1<f64>, f64)>,
    gradient: Array1<f64>,
    hessian: Array2<f64>,
}

impl<'a> Iterate<'a> {
    pub fn new(model: &'a Model<'a>, ratios: &'a [(Form, Form)], y: Array1<f64>, barrier: Barrier) -> Self {
        let values = model.values(ratios, &y);
        let (duals, estimates, cone_estimates) = (Vec::new(), Vec::new(), Vec::new());
        let mut iterate = Self {
            model,
            ratios,
            barrier,
            y,
            values,
            duals,
            estimates,
            cone_estimates,
            convexifier: 0.0,
            previous_violation: 0.0,
        };
        iterate.duals = iterate.slacks().iter().map(|slack| barrier.mu / slack).collect();
        iterate
    }

    pub fn rebase(&mut self, barrier: Barrier) {
        self.barrier = barrier;
    }

    pub fn position(&self) -> &Array1<f64> {
        &self.y
    }

    pub fn norm(&self) -> f64 {
        norm(self.y.view())
    }

    pub fn value(&self) -> f64 {
        self.values.ratios.iter().copied().fold(f64::NEG_INFINITY, f64::max)
    }

    pub fn is_interior(&self) -> bool {
        self.values.constraints.iter().all(|&c| c > self.barrier.width())
    }

    pub fn is_violated(&self) -> bool {
        self.values.constraints.iter().any(|&c| self.barrier.is_violated(c))
    }

    /// Whether the last step went further outside the linear constraints.
    pub fn is_leaving(&self) -> bool {
        self.barrier.is_violated(-self.linear_violation()) && self.linear_violation() > 1.1 * self.previous_violation
    }

    /// The sum of the violations.
    pub fn violation(&self) -> f64 {
        self.values.constraints.iter().map(|c| (-c).max(0.0)).sum()
    }

    fn linear_violation(&self) -> f64 {
        self.values.constraints[..self.model.rows.nrows()].iter().fold(0.0, |worst: f64, c| worst.max(-c))
    }

    pub fn solution(&self) -> LocalSolution {
        let shares = self.estimates.iter().skip(self.model.len());
        let weights = shares.zip(&self.values.denominators).map(|(u, g)| u / g).collect();
        let multipliers = self.model.multipliers(weights, &self.estimates, &self.cone_estimates);
        LocalSolution { point: self.model.point(&self.y), multipliers, diverged: false, falling: false }
    }

    /// Takes a step, and returns the decrease that the model promised; `None` if no step helps.
    pub fn step(&mut self) -> Option<f64> {
        let system = self.system();
        let factor = self.convexified(&system.hessian)?;
        let direction = -factor.solve(system.gradient.view());
        let changes = system.jacobian.dot(&direction);
        self.estimate_multipliers(&system, &direction, &changes);
        let decrement = -system.gradient.dot(&direction);

        let reach =
            |(slack, change): (&f64, &f64)| if *change < 0.0 { (KEPT - 1.0) * slack / change } else { f64::INFINITY };
        let count = self.model.len();
        // A violated constraint has no boundary ahead: its slack follows it.
        let blocking = |&(i, _): &(usize, _)| i >= count || !self.barrier.is_violated(self.values.constraints[i]);
        let longest = system
            .slacks
            .iter()
            .zip(&changes)
            .enumerate()
            .filter(blocking)
            .map(|(_, pair)| reach(pair))
            .fold(f64::INFINITY, f64::min);
        let (y, values) = self.search(&system, &factor, &direction, &changes, longest, decrement)?;

        self.previous_violation = self.linear_violation();
        (self.y, self.values) = (y, values);
        for (dual, estimate) in self.duals.iter_mut().zip(&self.estimates) {
            *dual = estimate.max(0.1 * *dual);
        }
        Some(decrement)
    }

    fn slacks(&self) -> Vec<f64> {
        let constraints = self.values.constraints.iter().map(|&c| self.barrier.elastic(c).0);
        constraints.chain(self.barrier.smooth_max(&self.values.ratios).0).collect()
    }

    /// The weight of `log(1 + |y|^2) / 2`, which outweighs the other barriers at infinity.
    fn confinement(&self) -> f64 {
        if self.model.bounded {
            0.0
        } else {
            self.barrier.mu * (self.model.len() + self.model.quadratics.len() + 1) as f64
        }
    }

    fn merit(&self, y: &Array1<f64>, values: &Values) -> f64 {
        if !values.denominators.iter().all(|&g| g > 0.0) {
            return f64::INFINITY;
        }
        let constraints: f64 = values.constraints.iter().map(|&c| self.barrier.cost(c)).sum();
        self.barrier.smooth_max(&values.ratios).1 + constraints + 0.5 * self.confinement() * y.dot(y).ln_1p()
    }

    fn system(&mut self) -> System {
        let (model, Barrier { mu, price }) = (self.model, self.barrier);
        let (linear, count, dim) = (model.rows.nrows(), model.len(), self.y.len());
        let slacks = self.slacks();
        let mut stiffness = Vec::with_capacity(slacks.len());
        for (i, (dual, slack)) in self.duals.iter_mut().zip(&slacks).enumerate() {
            let (central, most) = (mu / slack, if i < count { price } else { 1.0 });
            *dual = dual.max(central / DUAL_BAND).min(central * DUAL_BAND).min(most);
            let give = match self.values.constraints.get(i) {
                // The true curvature of a violated constraint is tiny. This one aims the step at its boundary.
                Some(&c) if self.barrier.is_violated(c) => -c / price,
                Some(&c) => self.barrier.elastic(c).1.powi(2) / mu,
                None => 0.0,
            };
            stiffness.push((slack / *dual + give).recip());
        }

        let inner = s![1.., 1..];
        let mut hessian = Array2::zeros((dim, dim));
        let mut jacobian = Array2::zeros((slacks.len(), dim));
        jacobian.slice_mut(s![..linear, ..]).assign(&model.rows.slice(s![.., 1..]));
        for (j, (&(index, scale), image)) in model.quadratics.iter().zip(&self.values.images).enumerate() {
            jacobian.row_mut(linear + j).scaled_add(-2.0, &image.slice(s![1..]));
            hessian.scaled_add(2.0 * self.duals[linear + j] / scale, &model.set.quadratics[index].matrix.slice(inner));
        }
        let mut cones = Vec::new();
        for (k, (cone, image)) in model.cones.iter().zip(&self.values.images[model.quadratics.len()..]).enumerate() {
            let near = linear + model.quadratics.len() + 2 * k;
            let (body, radius) = (cone.slice(inner), norm(image.slice(s![1..])));
            let radial = &image.slice(s![1..]) / radius.max(f64::MIN_POSITIVE);
            let outward = radial.dot(&body);
            jacobian.row_mut(near).assign(&(&cone.slice(s![0, 1..]) - &outward));
            jacobian.row_mut(near + 1).assign(&(&cone.slice(s![0, 1..]) + &outward));
            let imbalance = 1.0 - slacks[near] / slacks[near + 1];
            let across = if imbalance > 1e-6 {
                self.duals[near] * imbalance / radius
            } else {
                stiffness[near] + stiffness[near + 1]
            };
            let tangential = &body - &(&radial.view().insert_axis(Axis(1)) * &outward);
            gemm(hessian.view_mut(), true, across, tangential.t(), tangential.view());
            cones.push((radial, across));
        }

        let mut gradient = Array1::zeros(dim);
        let mut mean_slope = Array1::zeros(dim);
        let total: f64 = stiffness[count..].iter().sum();
        for (i, ((f, g), (f_image, g_image))) in self.ratios.iter().zip(&self.values.ratio_images).enumerate() {
            let (value, denominator) = (self.values.ratios[i], self.values.denominators[i]);
            let g_image = g_image.slice(s![1..]);
            let slope = (&f_image.slice(s![1..]) - &(&g_image * value)) * (2.0 / denominator);
            let weight = 2.0 * self.duals[count + i] / denominator;
            add_curvature(&mut hessian, weight, (f, g), value, &slope.to_vec(), &g_image.to_vec());
            gradient.scaled_add(mu / slacks[count + i], &slope);
            mean_slope.scaled_add(stiffness[count + i] / total, &slope);
            jacobian.row_mut(count + i).assign(&-slope);
        }
        // The top of the epigraph moves with the stiffness-weighted mean of the ratios.
        jacobian.slice_mut(s![count.., ..]).rows_mut().into_iter().for_each(|mut row| row += &mean_slope);
        let pull = Array1::from_iter(slacks[..count].iter().map(|slack| mu / slack));
        gradient -= &jacobian.slice(s![..count, ..]).t().dot(&pull);
        let weighted = &jacobian * &Array1::from(stiffness.clone()).insert_axis(Axis(1));
        hessian += &gram(jacobian.view(), weighted.view());

        if !model.bounded {
            let spread = 1.0 + self.y.dot(&self.y);
            let (weight, column) = (self.confinement() / spread, self.y.view().insert_axis(Axis(1)));
            gradient.scaled_add(weight, &self.y);
            hessian.diag_mut().mapv_inplace(|d| d + weight);
            gemm(hessian.view_mut(), true, -2.0 * weight / spread, column, column.t());
        }
        System { jacobian, slacks, stiffness, cones, gradient, hessian }
    }

    fn convexified(&mut self, hessian: &Array2<f64>) -> Option<Cholesky> {
        let last = std::mem::take(&mut self.convexifier);
        if let Some(factor) = Cholesky::new(hessian.clone()) {
            return Some(factor);
        }
        let typical = hessian.diag().fold(f64::INFINITY, |least, d| if *d == 0.0 { least } else { least.min(d.abs()) });
        let mut shift = if last > 0.0 { last / 4.0 } else { 1e-3 * typical.min(self.barrier.price) };
        for attempt in 0..60 {
            if Cholesky::shifted(hessian.view(), shift).is_some() {
                // A barely definite matrix would give a huge step.
                self.convexifier = shift;
                return Cholesky::shifted(hessian.view(), 1.5 * shift);
            }
            shift *= if attempt < 2 && last > 0.0 { 4.0 } else { 10.0 };
        }
        None
    }

    fn estimate_multipliers(&mut self, system: &System, direction: &Array1<f64>, changes: &Array1<f64>) {
        let estimate = |i: usize| self.barrier.mu / system.slacks[i] - system.stiffness[i] * changes[i];
        self.estimates = (0..changes.len()).map(estimate).collect();
        let pairs = self.estimates[self.model.rows.nrows() + self.model.quadratics.len()..].chunks(2);
        let cones = self.model.cones.iter().zip(&system.cones).zip(pairs).map(|((cone, (radial, across)), pair)| {
            let motion = cone.slice(s![1.., 1..]).dot(direction);
            let body = radial * (pair[1] - pair[0] + across * radial.dot(&motion)) - motion * *across;
            std::iter::once(pair[0] + pair[1]).chain(body).collect()
        });
        self.cone_estimates = cones.collect();
    }

    /// Searches along the Newton direction, bent to follow curved constraints if the straight step fails.
    fn search(
        &self,
        system: &System,
        factor: &Cholesky,
        direction: &Array1<f64>,
        changes: &Array1<f64>,
        longest: f64,
        decrement: f64,
    ) -> Option<(Array1<f64>, Values)> {
        let start = self.merit(&self.y, &self.values);
        let rounding = 16.0 * f64::EPSILON * start.abs();
        let trial = |length: f64, bend: Option<&Array1<f64>>| {
            let mut y = &self.y + &(direction * length);
            bend.iter().for_each(|bend| y.scaled_add(length * length, bend));
            let values = self.model.values(self.ratios, &y);
            (self.merit(&y, &values), y, values)
        };
        let is_enough = |merit: f64, length: f64| merit <= start - ARMIJO * length * decrement + rounding;
        // Far steps along negative curvature would leave the region where the penalty means anything.
        let longest = longest.min(100.0 * (1.0 + self.norm()) / norm(direction.view()));
        let mut length = longest.min(1.0);
        let mut best = trial(length, None);
        if is_enough(best.0, length) {
            for _ in 0..MAX_DOUBLINGS {
                if 2.0 * length > longest || start - best.0 <= 0.6 * decrement + rounding {
                    break;
                }
                length *= 2.0;
                let further = trial(length, None);
                if further.0 >= best.0 || further.0.is_nan() {
                    break;
                }
                best = further;
            }
            return Some((best.1, best.2));
        }
        let (old, new) = (&self.values, &best.2);
        let constraints = new.constraints.iter().zip(&old.constraints).map(|(new, old)| new - old);
        let moves = constraints.chain(new.ratios.iter().zip(&old.ratios).map(|(new, old)| old - new));
        let errors =
            moves.zip(changes).zip(&system.stiffness).map(|((moved, change), d)| d * (moved - length * change));
        let bend = factor.solve(system.jacobian.t().dot(&Array1::from_iter(errors)).view()) / -(length * length);
        let bend = (length * norm(bend.view()) < 2.0 * norm(direction.view())).then_some(&bend);
        for _ in 0..MAX_BACKTRACKS {
            let (merit, y, values) = trial(length, bend);
            if is_enough(merit, length) {
                return (merit < start).then_some((y, values));
            }
            length *= 0.5;
        }
        None
    }
}

/// Adds `weight (F - value G - slope image' - image slope')`, without the row and column of `t`.
/// For `weight = 2 / g` and `image = G w`, that is the Hessian of the ratio.
fn add_curvature(
    hessian: &mut Array2<f64>,
    weight: f64,
    (f, g): (&Form, &Form),
    value: f64,
    slope: &[f64],
    image: &[f64],
) {
    // The matrices are symmetric, so either order of storage gives their rows.
    let [f, g] = [f, g].map(|form| form.matrix.as_slice_memory_order().expect("an owned matrix is contiguous"));
    let (dim, hessian) = (slope.len(), hessian.as_slice_memory_order_mut().expect("an owned matrix is contiguous"));
    vectorised(
        #[inline(always)]
        || {
            for j in 0..dim {
                let [f, g] = [f, g].map(|form| &form[(j + 1) * (dim + 1) + 1..][..dim]);
                let terms = f.iter().zip(g).zip(slope.iter().zip(image));
                let (own_slope, own_image) = (slope[j], image[j]);
                for (h, ((f, g), (slope, image))) in hessian[j * dim..][..dim].iter_mut().zip(terms) {
                    *h += weight * (f - value * g - own_slope * image - own_image * slope);
                }
            }
        },
    );
}
