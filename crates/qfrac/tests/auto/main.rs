//! `auto` against closed forms, brute force and its own invariances.

mod brute_force;
mod closed_forms;
mod limits;
mod properties;
mod random;
mod transforms;
