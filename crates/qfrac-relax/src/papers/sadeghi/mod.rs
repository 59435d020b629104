//! The conic problems of Sadeghi, Saraj and Mahdavi-Amiri (2019), on Clarabel.

mod charnes_cooper;
mod sdo;

pub use charnes_cooper::{Duals, charnes_cooper};
pub use sdo::semidefinite;

use ndarray::Array1;
use qfrac_model::Status;

/// The solution of a conic problem.
#[derive(Clone, Debug)]
pub struct ConicBound {
    /// `Optimal` if it was solved; `Infeasible`; `Unbounded` if it seems to have no finite value; or a limit.
    pub status: Status,
    /// A proven lower bound on the ratio, whatever the status.
    pub bound: f64,
    /// The points recovered from the solution. They need not be feasible.
    pub points: Vec<Array1<f64>>,
}
