//! A goal over a set, in one choice of origin and units.

use super::dual::Dual;
use super::function::Function;
use super::set::{self, Set};
use super::units::Balance;
use super::{program, ray};
use crate::conic::Row;
use qfrac_model::{Monitor, Status};
use std::borrow::Cow;

/// About a point, a constant below this share of the terms that made it is that of an active constraint.
const ACTIVE: f64 = 1e-7;
/// In units taken from a point, none is below this share of the balanced one.
const LEAST_SHARE: f64 = 1e-3;

/// What to minimise.
#[derive(Clone, Debug)]
pub enum Goal {
    /// The largest of the functions. With none, a central point is sought.
    Largest(Vec<Function>),
    /// `numerator / (sign denominator)`, where that divisor is positive. If it is concave the optimum must not be
    /// negative, and if it is convex not positive. For an affine one `sign` is 1.
    Ratio {
        /// Convex.
        numerator: Function,
        /// Convex.
        denominator: Function,
        /// 1 or -1.
        sign: f64,
    },
    /// `square(x) / form(x)^2` where the form is positive.
    Slice {
        /// Nonnegative everywhere.
        square: Function,
        /// Its coefficients, and last its constant.
        form: Vec<f64>,
    },
}

/// The origin and units.
#[derive(Clone, Copy, Debug)]
pub enum Frame<'a> {
    /// The problem's own.
    Plain,
    /// Units in which the data are balanced.
    Balanced,
    /// The sizes of a point's entries as units.
    SizedBy(&'a [f64]),
    /// A point as the origin, and units in which the data about it are balanced and the objective changes by `change`.
    About {
        /// The origin.
        point: &'a [f64],
        /// Positive.
        change: f64,
    },
}

/// What Clarabel believes.
pub enum Outcome<'s> {
    /// Its last iterate, which may be far from optimal.
    Optimum(Optimum<'s>),
    /// The program has no point. The multipliers say why.
    Empty(Dual<'s>),
    /// The objective falls without limit in this direction, if the set has a point.
    Ray(Vec<f64>),
    /// It gave nothing.
    Failed,
}

/// An iterate.
pub struct Optimum<'s> {
    /// Within the bounds, to rounding. Absent if it lies at infinity.
    pub x: Option<Vec<f64>>,
    /// A direction of the set, if the iterate lies far out along one.
    pub direction: Option<Vec<f64>>,
    /// The multipliers.
    pub dual: Dual<'s>,
    /// Whether Clarabel believes it to be optimal.
    pub is_solved: bool,
    /// The limit that cut the solve short.
    pub stopped: Option<Status>,
}

/// A program that is ready to solve.
pub struct Stage<'a> {
    /// These two are stated in `x - origin`.
    pub(super) set: Cow<'a, Set>,
    pub(super) goal: Cow<'a, Goal>,
    pub(super) origin: Vec<f64>,
    /// One for each variable, and 1 for `t`.
    pub(super) units: Vec<f64>,
}

impl<'a> Stage<'a> {
    /// States the goal in a frame.
    pub fn new(set: &'a Set, goal: &'a Goal, frame: Frame<'_>) -> Self {
        let n = set.n();
        let mut stage =
            Self { set: Cow::Borrowed(set), goal: Cow::Borrowed(goal), origin: vec![0.0; n], units: vec![1.0; n] };
        match frame {
            Frame::Plain => {}
            Frame::Balanced => stage.units = stage.balanced(0.0),
            Frame::SizedBy(point) => {
                let sized = |(unit, x): (f64, &f64)| x.abs().max(LEAST_SHARE * unit.min(1.0)).log2().round().exp2();
                stage.units = stage.balanced(0.0).into_iter().zip(point).map(sized).collect();
            }
            Frame::About { point, change } => {
                (stage.set, stage.goal) = (Cow::Owned(set.shifted(point)), Cow::Owned(goal.shifted(point)));
                stage.origin = point.to_vec();
                stage.units = stage.balanced(change);
            }
        }
        stage.units.push(1.0);
        stage
    }

    /// Runs Clarabel to a tolerance on its gap and residuals.
    pub fn solve(&self, tolerance: f64, monitor: &Monitor) -> Outcome<'_> {
        program::solve(self, tolerance, monitor)
    }

    /// The direction with exact zeros where it nearly has them, and on the constraints that it nearly follows;
    /// `None` if the set does not recede that way.
    pub(super) fn direction(&self, scaled: &[f64]) -> Option<Vec<f64>> {
        ray::straighten(self, scaled)
    }

    /// `change` stands for the constant of an objective that is not a ratio, which says nothing of the variables.
    fn balanced(&self, change: f64) -> Vec<f64> {
        let (set, t) = (&*self.set, self.set.n());
        let significant = |constant: f64, terms: f64| if constant.abs() > ACTIVE * terms { constant } else { 0.0 };
        let mut balance = Balance::default();
        for row in &set.rows {
            let terms = row.terms.iter().map(|&(j, c)| (c * self.origin[j]).abs()).sum();
            balance.row(row, significant(row.constant, terms));
        }
        for function in &set.quadratics {
            let terms = function.affine.iter().zip(&self.origin).map(|(c, x)| (c * x).abs()).sum();
            balance.function(function, significant(function.affine[t], terms));
        }
        match &*self.goal {
            Goal::Largest(functions) => functions.iter().for_each(|function| balance.function(function, change)),
            Goal::Ratio { numerator, denominator, .. } => {
                balance.function(numerator, numerator.affine[t]);
                balance.function(denominator, denominator.affine[t]);
            }
            Goal::Slice { square, form } => {
                balance.function(square, square.affine[t]);
                balance.row(&Row::dense(&form[..t], 0.0), form[t]);
            }
        }
        balance.units(t)
    }
}

impl Goal {
    fn shifted(&self, origin: &[f64]) -> Self {
        match self {
            Self::Largest(functions) => Self::Largest(functions.iter().map(|f| f.shifted(origin)).collect()),
            Self::Ratio { numerator, denominator, sign } => Self::Ratio {
                numerator: numerator.shifted(origin),
                denominator: denominator.shifted(origin),
                sign: *sign,
            },
            Self::Slice { square, form } => {
                let (t, mut form) = (origin.len(), form.clone());
                form[t] = set::value(&Row::dense(&form[..t], form[t]), origin);
                Self::Slice { square: square.shifted(origin), form }
            }
        }
    }
}
