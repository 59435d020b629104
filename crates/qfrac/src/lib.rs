//! A global solver for ratios of quadratics.

pub mod applications;
mod auto;
mod error;
mod one_constraint;
pub mod papers;
mod settings;
mod solve;

pub use error::Error;
pub use qfrac_instances as instances;
pub use qfrac_model::{
    Certificate, Cone, FEASIBILITY_TOLERANCE, InputError, Linear, MAX_DIMENSION, Matrix, Problem, ProblemBuilder,
    Progress, Quadratic, Ratio, Sense, Solution, Status, Violation, certificate,
};
pub use qfrac_verify::{Rejection, Report, verify};
pub use settings::{Method, Relaxation, Settings};
pub use solve::{Bound, bound, solve};
