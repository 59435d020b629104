//! `auto` against closed forms, brute force and its own invariances.

mod boxes;
mod brute_force;
mod closed_forms;
mod dense_integers;
mod features;
mod flat;
mod limits;
mod mixtures;
mod models;
mod ordinary;
mod planted;
mod properties;
mod random;
mod symmetry;
mod transforms;
mod triangles;
