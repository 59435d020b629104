//! AMPL's `.nl` models, as Pyomo, JuMP and AMPL write them.
//!
//! A [`Model`] is the file. Its [`Translation`] holds an equivalent problem, and restates that problem's solution
//! in the model's variables.
//!
//! ```
//! # use qfrac_nl::{Model, Options};
//! // Maximise x / (x^2 + 1) for x from 0 to 3.
//! let file = "g3 1 1 0\n1 0 1 0 0\n0 1\n0 0\n0 1 0\n0 0 0 1\n0 0 0 0 0\n0 1\n0 0\n0 0 0 0 0\n\
//!             O0 1\no3\nv0\no0\no5\nv0\nn2\nn1\nb\n0 0 3\nG0 1\n0 0\n";
//! let model = Model::from_bytes(file.as_bytes())?;
//! let translation = model.translate(Options::default())?;
//! assert_eq!(translation.problem().objective(ndarray::array![1.0].view()), 0.5);
//! # Ok::<(), qfrac_model::InputError>(())
//! ```

#![warn(missing_docs)]

mod display;
mod graph;
mod model;
mod read;
mod sol;
mod translate;

pub use model::Model;
pub use sol::solve_result_num;
pub use translate::{Options, Translation};
