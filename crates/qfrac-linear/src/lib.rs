//! Relaxations of a problem over a box, and the work on one node of a search over boxes.
//!
//! Each product of two variables becomes a variable of its own, held by McCormick's rows, and where the products are
//! dense by a semidefinite matrix too. One dense ratio of whole variables gets a convex function in their place.
//! No solver is trusted: its multipliers become sums of facts, and whatever follows from a sum is decided by the
//! checker's own interval arithmetic.
//!
//! The solvers are `simplex`, `dense`, `semidefinite` and `quadratic`. What all boxes share is in `model`. One box is the work of
//! `node`, which runs `lifted` or `convex` on a `work`; those use `deduce`, `frame`, `program`, `cuts`, `tighten` and
//! `branching`. `local` looks for points.

mod branching;
mod convex;
mod costs;
mod cuts;
mod deduce;
mod dense;
mod ellipsoid;
mod frame;
mod function;
mod given;
mod hyperbola;
mod lifted;
mod local;
mod model;
mod node;
mod program;
mod quadratic;
mod semidefinite;
mod simplex;
mod solver;
mod tighten;
mod work;

pub use convex::axes;
pub use local::Descent;
pub use model::{Model, Relaxation};
pub use node::{Node, Outcome, Worker};
pub use work::{Leaf, Points};
