//! Seeded generators and the papers' examples.
//!
//! An instance depends only on its [`Spec`]: each has its own random stream, and is built without BLAS.
//!
//! ```
//! use qfrac_instances::{Family, Spec, generate};
//!
//! let problem = generate(&Spec::new(Family::XuZhou, 50, 1).m(12))?;
//! assert_eq!(problem.equalities().b.len(), 12);
//! # Ok::<(), qfrac_model::InputError>(())
//! ```

mod binary;
mod cardinality;
mod examples;
mod fitted;
mod minmax;
mod one_quadratic;
mod polytope;
mod random;
mod sparse_convex;
mod spec;
mod sums;

pub use examples::Example;
pub use spec::{Family, MAX_ENTRIES, Spec};

use qfrac_model::{InputError, Problem};

/// Builds the instance that `spec` names. Options that do not apply and absurd sizes are refused.
pub fn generate(spec: &Spec) -> Result<Problem, InputError> {
    let size = spec.size()?;
    let mut random = random::Random::new(spec.seed);
    match spec.family {
        Family::SparseLinear => sparse_convex::linear(size, &mut random),
        Family::FactorSharpe => sparse_convex::factor_sharpe(size, &mut random),
        Family::SampleSharpe => sparse_convex::sample_sharpe(size, &mut random),
        Family::XuZhou => polytope::xu_zhou(size, &mut random),
        Family::SalahiZare1 => one_quadratic::salahi_zare(size, false, &mut random),
        Family::SalahiZare2 => one_quadratic::salahi_zare(size, true, &mut random),
        Family::IndefiniteDenominator => one_quadratic::indefinite_denominator(size, &mut random),
        Family::RegularizedTls => one_quadratic::regularized_tls(size, &mut random),
        Family::Banded => one_quadratic::banded(size, &mut random),
        Family::AmaralBomze => minmax::amaral_bomze(size, &mut random),
        Family::SalahiZare1Fitted => fitted::salahi_zare(size, false, &mut random),
        Family::SalahiZare2Fitted => fitted::salahi_zare(size, true, &mut random),
        Family::AmaralBomzeFitted => fitted::amaral_bomze(size, &mut random),
        Family::BinaryLinear => binary::linear(size, &mut random),
        Family::BinaryQuadratic => binary::quadratic(size, &mut random),
        Family::SumLinear => sums::linear(size, &mut random),
        Family::SumRayleigh => sums::rayleigh(size, &mut random),
        Family::Triangulation => sums::triangulation(size, &mut random),
        Family::CardinalitySharpe => cardinality::sharpe(size, &mut random),
    }
}
