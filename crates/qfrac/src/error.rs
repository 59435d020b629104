use qfrac_model::InputError;

/// Why a call gave no result. Limits and ill-posed problems are statuses, not errors.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The problem, the data or a setting is malformed.
    #[error(transparent)]
    Input(#[from] InputError),
    /// The chosen method or relaxation does not fit the problem.
    #[error("{method} does not fit this problem: {assumption}")]
    Unsupported {
        /// The method or relaxation.
        method: &'static str,
        /// The assumption that fails.
        assumption: String,
    },
}
