//! Seeded generators and the papers' examples.
