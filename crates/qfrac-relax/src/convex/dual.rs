//! Multipliers in the problem's own terms. With each convex function replaced by a tangent plane, the Lagrangian
//!
//! ```text
//! sum_i weight_i plane_i(x)  -  sum_r y_r row_r(x)
//! ```
//!
//! is linear. If the bounds pay for its slopes, what is left of its constant bounds the objective's part from below.

use super::function::{Accurate, Function};
use super::set::Set;

/// A weighted convex function, with a plane that touches it from below.
#[derive(Clone, Debug)]
pub(super) struct Tangent<'s> {
    pub function: &'s Function,
    /// The slopes, and last the constant.
    pub plane: Vec<f64>,
    pub weight: f64,
    /// Whether the weight must stay as it is.
    pub is_held: bool,
    /// Whether the solver's iterate leaves it slack.
    pub is_idle: bool,
}

impl<'s> Tangent<'s> {
    pub fn new(function: &'s Function, plane: Vec<f64>, weight: f64) -> Self {
        Self { function, plane, weight, is_held: false, is_idle: false }
    }
}

/// The multipliers of a goal and of a set's constraints.
#[derive(Clone, Debug)]
pub struct Dual<'s> {
    pub(super) set: &'s Set,
    /// The goal's functions: for a ratio, the numerator and the denominator.
    pub(super) objectives: Vec<Tangent<'s>>,
    pub(super) constraints: Vec<Tangent<'s>>,
    /// For each of the set's rows: its multiplier; the one that the solver saw as 1; and whether it is slack.
    pub(super) y: Vec<f64>,
    pub(super) unit: Vec<f64>,
    pub(super) idle: Vec<bool>,
    /// A slice's form, with its multiplier.
    pub(super) form: Option<(&'s [f64], f64)>,
}

/// The Lagrangian without the bounds' rows. Each list has the constant last.
pub(super) struct Slopes {
    pub values: Vec<f64>,
    /// The sum of the magnitudes of each value's terms.
    pub sizes: Vec<f64>,
}

impl<'s> Dual<'s> {
    pub(super) fn new(set: &'s Set, mut y: Vec<f64>, unit: Vec<f64>) -> Self {
        y[set.bounds.start..set.inequalities.end].iter_mut().for_each(|y| *y = y.max(0.0));
        Self { set, objectives: Vec::new(), constraints: Vec::new(), idle: vec![false; y.len()], y, unit, form: None }
    }

    /// No multiplier at all, and the function's tangent at the point of the box that is nearest the origin.
    pub fn of_bounds(set: &'s Set, function: &'s Function) -> Self {
        let nearest: Vec<f64> = set.lower.iter().zip(&set.upper).map(|(l, u)| l.max(0.0).min(*u)).collect();
        let mut dual = Self::new(set, vec![0.0; set.rows.len()], vec![0.0; set.rows.len()]);
        dual.objectives.push(Tangent::new(function, function.tangent(&nearest), 1.0));
        dual.hold_objective(false);
        dual
    }

    /// The weight of each of the goal's functions.
    pub fn weights(&self) -> Vec<f64> {
        self.objectives.iter().map(|tangent| tangent.weight).collect()
    }

    /// The multiplier of a slice's form: at the optimum, twice the square over the form.
    pub fn form_multiplier(&self) -> f64 {
        self.form.map_or(0.0, |(_, multiplier)| multiplier)
    }

    /// The same multipliers with another weight for one of the goal's functions.
    pub fn with_weight(&self, function: usize, weight: f64) -> Self {
        let mut dual = self.clone();
        dual.objectives.iter_mut().skip(function).take(1).for_each(|tangent| tangent.weight = weight);
        dual
    }

    /// Fixes the goal's weights, or `only_largest` of them.
    pub(super) fn hold_objective(&mut self, only_largest: bool) {
        let largest = self.objectives.iter().map(|tangent| tangent.weight).fold(0.0, f64::max);
        for tangent in &mut self.objectives {
            tangent.is_held = !only_largest || tangent.weight == largest;
        }
    }

    pub(super) fn tangents(&self) -> impl Iterator<Item = &Tangent<'s>> {
        self.objectives.iter().chain(&self.constraints)
    }

    pub(super) fn tangents_mut(&mut self) -> impl Iterator<Item = &mut Tangent<'s>> {
        self.objectives.iter_mut().chain(&mut self.constraints)
    }

    /// Sets the multipliers of the slack constraints to zero.
    pub(super) fn drop_idle(&mut self) {
        self.y.iter_mut().zip(&self.idle).filter(|(_, idle)| **idle).for_each(|(y, _)| *y = 0.0);
        self.tangents_mut().filter(|t| t.is_idle && !t.is_held).for_each(|tangent| tangent.weight = 0.0);
    }

    /// The length of the part of a cone's multiplier that is under the norm.
    pub(super) fn norm(&self, cone: usize) -> f64 {
        let mut square = Accurate::default();
        self.set.cones[cone].clone().skip(1).for_each(|r| square.add(self.y[r], self.y[r]));
        square.value().sqrt()
    }

    /// Raises each cone's multiplier into its cone.
    pub(super) fn raise_axes(&mut self) {
        for (k, cone) in self.set.cones.iter().enumerate() {
            self.y[cone.start] = self.y[cone.start].max(self.norm(k));
        }
    }

    pub(super) fn slopes(&self) -> Slopes {
        let t = self.set.n();
        let (mut sums, mut sizes) = (vec![Accurate::default(); t + 1], vec![0.0; t + 1]);
        let mut add = |j: usize, weight: f64, c: f64| {
            sums[j].add(weight, c);
            sizes[j] += (weight * c).abs();
        };
        let planes = self.tangents().map(|tangent| (&tangent.plane[..], tangent.weight));
        for (plane, weight) in planes.chain(self.form.map(|(form, y)| (form, -y))).filter(|plane| plane.1 != 0.0) {
            plane.iter().enumerate().filter(|term| *term.1 != 0.0).for_each(|(j, &c)| add(j, weight, c));
        }
        for r in self.set.general_rows().filter(|&r| self.y[r] != 0.0) {
            let row = &self.set.rows[r];
            row.terms.iter().chain([&(t, row.constant)]).for_each(|&(j, c)| add(j, -self.y[r], c));
        }
        Slopes { values: sums.into_iter().map(Accurate::value).collect(), sizes }
    }

    /// The Lagrangian's coefficient of each `x_j^2`, from all functions or `only_definite` ones.
    pub(super) fn curvatures(&self, only_definite: bool) -> Vec<f64> {
        let mut diagonal = vec![0.0; self.set.n()];
        for tangent in self.tangents().filter(|tangent| !only_definite || tangent.function.square.is_definite) {
            let squares = tangent.function.square.terms.iter().filter(|term| term.0 == term.1);
            squares.for_each(|&(j, _, c)| diagonal[j] += tangent.weight.max(0.0) * c);
        }
        diagonal
    }
}
