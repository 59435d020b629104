//! What a check proved, or why it did not.

use crate::rounded_sign::REACH;
use qfrac_model::{Sense, Status};
use std::fmt;

/// Why a certificate was not accepted.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Rejection {
    /// It is well formed, but does not prove its claim. The claim may still be true.
    #[error("not proven: {0}")]
    NotProven(String),
    /// It is not a certificate for a problem of this shape.
    #[error("malformed certificate: {0}")]
    Malformed(String),
}

impl Rejection {
    /// The exit code of `qfrac verify`.
    pub fn exit_code(&self) -> u8 {
        if matches!(self, Self::NotProven(_)) { 1 } else { 2 }
    }

    /// Names the place of the fault.
    pub(crate) fn at(self, place: impl fmt::Display) -> Self {
        match self {
            Self::NotProven(cause) => Self::NotProven(format!("{place}: {cause}")),
            Self::Malformed(cause) => Self::Malformed(format!("{place}: {cause}")),
        }
    }
}

/// A step of the proof. Conditions are stated positively, so that a NaN fails them.
pub(crate) fn require(condition: bool, cause: impl FnOnce() -> String) -> Result<(), Rejection> {
    if condition { Ok(()) } else { Err(Rejection::NotProven(cause())) }
}

/// What was proven.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The status that the certificate claims.
    pub status: Status,
    /// No feasible point is better than this.
    pub bound: Option<f64>,
    /// The objective at the point is no worse than this.
    pub value: Option<f64>,
    /// The largest distance from one of the certificate's points to a constraint.
    pub violation: Option<f64>,
    /// The backward error of the bound, or the tolerance of a point on a curved surface; `None` if all is exact.
    pub tolerance: Option<f64>,
    /// The leaves checked, those of the lemmas included.
    pub leaves: usize,
    /// Those of them that hold only to the backward error.
    pub tolerant_leaves: usize,
    /// A ray from the point was shown to stay feasible, and to end no worse.
    pub(crate) has_ray: bool,
    /// The objective has no limit as a denominator falls to zero.
    pub(crate) has_pole: bool,
    /// A point meets the constraints together only once their coefficients change in the last digit.
    pub(crate) has_rounded_data: bool,
    /// The sign of a denominator needed the backward error.
    pub(crate) has_rounded_sign: bool,
    sense: Sense,
}

impl Report {
    pub(crate) fn new(status: Status, sense: Sense) -> Self {
        Self {
            status,
            bound: None,
            value: None,
            violation: None,
            tolerance: None,
            leaves: 0,
            tolerant_leaves: 0,
            has_ray: false,
            has_pole: false,
            has_rounded_data: false,
            has_rounded_sign: false,
            sense,
        }
    }

    pub(crate) fn tolerate(&mut self, tolerance: f64) {
        self.tolerance = Some(self.tolerance.map_or(tolerance, |earlier| earlier.max(tolerance)));
    }

    /// The interval that holds the optimum, if the point is taken as feasible. An end may be infinite.
    pub fn interval(&self) -> (f64, f64) {
        let (low, high) = if self.sense == Sense::Min { (self.bound, self.value) } else { (self.value, self.bound) };
        (low.unwrap_or(f64::NEG_INFINITY), high.unwrap_or(f64::INFINITY))
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.tolerance.is_some() { "proven to a tolerance: " } else { "proven: " })?;
        let (low, high) = self.interval();
        match self.status {
            Status::Infeasible => write!(f, "no point is feasible")?,
            Status::Unbounded => write!(
                f,
                "the objective improves without limit along a feasible {}",
                if self.has_pole { "segment to a zero of a denominator" } else { "ray" }
            )?,
            Status::IllPosed => write!(f, "a denominator is zero, or takes both signs, on the feasible set")?,
            _ if (high - low).is_finite() => {
                write!(f, "the optimum lies in [{low:?}, {high:?}], of width {:.1e}", high - low)?;
            }
            _ if low.is_finite() => write!(f, "the optimum is at least {low:?}")?,
            _ => write!(f, "the optimum is at most {high:?}")?,
        }
        if self.has_ray {
            write!(f, "\nthe objective ends no worse along a feasible ray to infinity")?;
            write!(f, "\nnot checked: that no point attains the optimum")?;
        } else if self.status == Status::NotAttained {
            write!(f, "\nnot checked: that the bound is approached, and that no point attains it")?;
        }
        if let Some(violation) = self.violation {
            write!(f, "\nthe point lies within {violation:.1e} of every constraint")?;
        }
        if self.has_rounded_data {
            write!(f, "\nthe constraints hold together near it only up to the rounding of their coefficients")?;
        }
        if self.has_rounded_sign {
            write!(f, "\na denominator's sign is exact where no variable exceeds {REACH} in size, ")?;
            write!(f, "and beyond that holds up to the rounding of its coefficients")?;
        }
        if self.leaves > 0 {
            write!(f, "\nleaves that hold exactly: {}", self.leaves - self.tolerant_leaves)?;
        }
        match (self.tolerance, self.tolerant_leaves) {
            (None, _) => Ok(()),
            (Some(tolerance), 0) => write!(f, "\nthe point lies on a curved constraint to {tolerance:.0e}"),
            (Some(tolerance), leaves) => write!(
                f,
                "\nleaves with flat directions: {leaves}. The bound is exactly true for a problem whose coefficients \
                 each differ from these by at most {tolerance:.0e} of themselves"
            ),
        }
    }
}
