//! The experiment runner, figures and report.
