//! The JSON files: problems and certificates.

mod json;
mod read;
mod write;

pub use json::decode_text;

use crate::certificate::CERTIFICATE_FORMAT;
use crate::{Certificate, InputError, Problem};

/// The newest version of the problem format. A problem that needs nothing of it is written as version 1.
pub const PROBLEM_FORMAT: u32 = 2;

/// The most variables times functions in a file. Each function stores `n` linear coefficients, so a short file could
/// otherwise ask for terabytes.
pub const MAX_COEFFICIENTS: usize = 200_000_000;

impl Problem {
    /// Reads a problem file's contents: UTF-8, or UTF-16 with a byte-order mark.
    pub fn from_json(bytes: impl AsRef<[u8]>) -> Result<Self, InputError> {
        json::parse::<read::ProblemFile>(bytes.as_ref(), PROBLEM_FORMAT)?.into_problem()
    }

    /// The problem file's contents. Reading them back gives the same numbers.
    pub fn to_json(&self) -> String {
        write::problem(self)
    }
}

impl Certificate {
    /// Reads a certificate file's contents. Nothing in it is checked but its syntax and version.
    pub fn from_json(bytes: impl AsRef<[u8]>) -> Result<Self, InputError> {
        let certificate: Self = json::parse(bytes.as_ref(), CERTIFICATE_FORMAT)?;
        json::check_format(certificate.format, CERTIFICATE_FORMAT)?;
        Ok(certificate)
    }

    /// The certificate file's contents.
    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("a certificate has no maps, so it always serialises")
    }
}
