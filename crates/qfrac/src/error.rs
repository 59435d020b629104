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
    /// A fault in qfrac itself. Nothing is claimed about the problem.
    #[error("internal error, please report it with the problem: {0}")]
    Internal(String),
}

/// Runs `work`, and turns a panic in it into [`Error::Internal`].
pub(crate) fn guarded<T>(work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<&str>().copied().or(panic.downcast_ref::<String>().map(String::as_str));
        Err(Error::Internal(text.unwrap_or("a panic without a message").into()))
    })
}
