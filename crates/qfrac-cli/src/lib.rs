//! The qfrac command.
