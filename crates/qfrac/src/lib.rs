//! A global solver for ratios of quadratics, which proves each answer.
//!
//! Build a [`Problem`], [`solve`] it, and if you wish [`verify`] the proof:
//!
//! ```
//! use qfrac::ndarray::array;
//! use qfrac::{Problem, Quadratic, Sense, Settings, Status};
//!
//! // The largest x / (x^2 + 1) for x from 0 to 3.
//! let problem = Problem::builder(1)
//!     .sense(Sense::Max)
//!     .ratio(Quadratic::affine(array![1.0], 0.0), Quadratic::new(array![[1.0]], array![0.0], 1.0))
//!     .lower_all(0.0)
//!     .upper_all(3.0)
//!     .build()?;
//! let solution = qfrac::solve(&problem, &Settings::default().certificate(true))?;
//! assert_eq!(solution.status, Status::Optimal);
//!
//! let (low, high) = qfrac::verify(&problem, &solution.certificate.unwrap())?.interval();
//! assert!(low <= 0.5 && 0.5 <= high && high - low < 1e-4);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A callback sees the progress, and can cancel:
//!
//! ```
//! use qfrac::instances::{Family, Spec, generate};
//! use std::ops::ControlFlow;
//!
//! let problem = generate(&Spec::new(Family::AmaralBomze, 40, 1))?;
//! let settings = qfrac::Settings::default().on_progress(|progress| {
//!     println!("{:?} after {} nodes", progress.bound, progress.nodes);
//!     ControlFlow::Break(())
//! });
//! assert_eq!(qfrac::solve(&problem, &settings)?.status, qfrac::Status::Interrupted);
//! # Ok::<(), qfrac::Error>(())
//! ```

#![warn(missing_docs)]

#[cfg(doctest)]
#[doc = include_str!("../../../docs/tutorial.md")]
struct Tutorial;

pub mod applications;
mod auto;
mod error;
mod features;
mod one_constraint;
pub mod papers;
mod settings;
mod solve;

pub use error::Error;
/// The arrays of this interface, so that a program needs no matching version of its own.
pub use ndarray;
pub use qfrac_data as data;
pub use qfrac_instances as instances;
pub use qfrac_model::{
    Certificate, Combine, Cone, Domain, FEASIBILITY_TOLERANCE, InputError, Linear, MAX_DIMENSION, Matrix, Problem,
    ProblemBuilder, Progress, Quadratic, Ratio, Sense, Solution, Status, Violation, certificate,
};
pub use qfrac_nl as nl;
pub use qfrac_verify::{Rejection, Report, verify};
pub use settings::{Method, Relaxation, Settings};
pub use solve::{Bound, bound, solve};
