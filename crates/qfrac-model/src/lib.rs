//! Problems, solutions, certificates and their file formats. There is no solver here.

mod boxes;
pub mod certificate;
mod check;
mod concave;
mod error;
mod feasibility;
mod file;
mod function;
mod matrix;
mod monitor;
mod named;
mod opposites;
mod problem;
mod solution;
mod whole;
mod wide;

pub use certificate::Certificate;
pub use check::MAX_MAGNITUDE;
pub use error::InputError;
pub use feasibility::{FEASIBILITY_TOLERANCE, Violation};
pub use file::{MAX_COEFFICIENTS, PROBLEM_FORMAT, decode_text};
pub use function::Quadratic;
pub use matrix::{MAX_DIMENSION, Matrix};
pub use monitor::{Callback, Gap, Monitor, Progress};
pub use problem::{Combine, Cone, Domain, Linear, Problem, ProblemBuilder, Ratio, Sense};
pub use solution::{Solution, Status};
pub use whole::moving_slope;
pub use wide::{Wide, WideSum};
