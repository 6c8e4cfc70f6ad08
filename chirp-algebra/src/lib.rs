//! Exact derivation of spin-dynamics equations from a declaration.

pub mod tables;
