//! `auto` against closed forms, brute force and its own invariances.

mod brute_force;
mod properties;
mod random;
mod transforms;
