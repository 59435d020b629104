//! The reader and the translation. Solves are tested through Pyomo, with the Python package's tests.

mod exactness;
mod mutation;
mod reading;
mod translating;
mod writer;

/// The number of random cases, which `QFRAC_CASES` can raise.
fn cases(usual: u64) -> u64 {
    std::env::var("QFRAC_CASES").map_or(usual, |count| count.parse().unwrap())
}
