//! The linear relaxation over a box.
