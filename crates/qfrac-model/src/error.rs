/// A fault in a problem or a file, with the place where it was found.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{place}: {cause}")]
#[non_exhaustive]
pub struct InputError {
    /// Where, such as `ratios[0].numerator.lin`.
    pub place: String,
    /// What is wrong there.
    pub cause: String,
}

impl InputError {
    /// An error at `place`.
    pub fn new(place: impl Into<String>, cause: impl Into<String>) -> Self {
        Self { place: place.into(), cause: cause.into() }
    }
}
