//! An independent checker of qfrac certificates.
