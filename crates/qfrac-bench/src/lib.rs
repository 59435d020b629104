//! The experiment runner, figures and reports.
//!
//! An [`experiment`] lists jobs; the [`runner`] measures each [`job`] and writes [`parquet`];
//! [`figures`], [`report`] and [`performance`] read only those [`results`] and the published tables.

pub mod experiment;
pub mod figures;
pub mod job;
pub mod parquet;
pub mod performance;
pub mod report;
pub mod results;
pub mod row;
pub mod runner;

mod atomic;
mod markdown;
mod published;
mod stats;
